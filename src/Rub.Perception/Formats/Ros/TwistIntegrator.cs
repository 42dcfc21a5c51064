using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Ros;

/// <summary>Which parts of its pose an odometry topic fills. A part that has never changed is not filled.</summary>
internal readonly record struct FilledPose(bool Position, bool Rotation)
{
    public FilledPose After(in Pose3 first, in Pose3 later) =>
        new(Position || later.Position != first.Position, Rotation || later.Rotation != first.Rotation);
}

/// <summary>
/// Dead reckoning for odometry whose driver fills only the twist, or only that and the orientation. Once a message's
/// position has changed, the messages' own poses are taken.
/// </summary>
/// <param name="filled">What is known of the topic beforehand.</param>
internal sealed class TwistIntegrator(FilledPose filled = default)
{
    // In seconds: two twists that are further apart do not say what happened between them.
    private const double MaxGap = 5;

    private Pose3? first;
    private TransformMessage? last;

    /// <returns>The message with its pose filled.</returns>
    public TransformMessage Follow(TransformMessage message)
    {
        first ??= message.Pose;
        filled = filled.After(first.Value, message.Pose);
        last = filled.Position || last is null ? message : message with { Pose = Advanced(last, message) };
        return last;
    }

    /// <summary>By the midpoint rule.</summary>
    private Pose3 Advanced(TransformMessage from, TransformMessage to)
    {
        var seconds = to.Time - from.Time;
        if (seconds is < 0 or > MaxGap)
            seconds = 0;
        var translation = seconds / 2 * (from.Twist.Linear + to.Twist.Linear);
        var turn = filled.Rotation
            ? (from.Pose.Rotation.Inverse * to.Pose.Rotation).Log()
            : seconds / 2 * (from.Twist.Angular + to.Twist.Angular);
        return from.Pose * new Pose3(Rotation3.Exp(0.5 * turn) * translation, Rotation3.Exp(turn));
    }
}
