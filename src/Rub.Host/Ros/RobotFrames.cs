using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>
/// Which of tf's frames are the robot's. Where robots share tf, each puts its namespace before its frames' names.
/// </summary>
internal sealed class RobotFrames(NodeSettings settings, TransformTree tree)
{
    private readonly string prefix = settings.Namespace is "" ? "" : settings.Namespace[1..] + "/";
    private readonly ImmutableArray<string> bases = settings.BaseFrame is { } given ? [given] : RosNames.Bases;
    private string? keptBase;

    /// <summary>Null for a robot that has none.</summary>
    public string? Odometry
    {
        get
        {
            if (settings.OdometryFrame is not { } frame)
                return null;
            return IsKnown(prefix + frame) ? prefix + frame : frame;
        }
    }

    public string Base => keptBase ?? FindBase();

    /// <summary>Once a scan has been taken on a base, that stays.</summary>
    public void KeepBase() => keptBase = Base;

    /// <summary>Says what is missing for a sensor's frame to have a place on the base, and the flag for that.</summary>
    public string ExplainNoMount(string frame)
    {
        var topics = $"{settings.Resolved(settings.TfTopic)} or {settings.Resolved(settings.TfStaticTopic)}";
        if (!tree.Links.Any())
            return $"no transform has come on {topics}; if robots share /tf, give --tf-topic /tf";
        if (!IsKnown(frame))
            return $"no transform on {topics} names its frame {frame}; publish the laser's mount, "
                + "or see --tf-static-topic";
        var found = tree.Around(frame).FirstOrDefault(near => RosNames.Bases.Contains(RosNames.Last(near)));
        var cure = found is null ? "see --base-frame" : $"it is on {found}, so see --base-frame and --odom-frame";
        return $"tf does not say where the frame {frame} is on {Base}; {cure}";
    }

    private string FindBase()
    {
        ImmutableArray<string> prefixed = [.. bases.Select(frame => prefix + frame).Where(IsKnown)];
        var candidates = prefixed.IsEmpty ? bases : prefixed;
        return candidates.FirstOrDefault(frame => Odometry is { } odom && tree.Path(odom, frame) is not null)
            ?? candidates.FirstOrDefault(IsKnown)
            ?? candidates[^1];
    }

    private bool IsKnown(string frame) => tree.LinksOf(frame).Any();
}
