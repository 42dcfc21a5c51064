using Google.Protobuf;
using Rub.Host.Ros.Exploring;
using Rub.Host.Ros.Sites;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>What <c>rub ros</c> is told. The defaults are slam_toolbox's, wherever it has one.</summary>
internal sealed record NodeSettings
{
    /// <summary>The robot's id in the service.</summary>
    public string Robot { get; init; } = "robot";

    /// <summary>The node's, in ROS's graph.</summary>
    public string Name { get; init; } = "rub";

    /// <summary>Of every topic whose name does not begin with a slash: empty, or as in /robot1.</summary>
    public string Namespace { get; init; } = "";

    /// <summary>What <c>--topic</c> says.</summary>
    public ImmutableDictionary<SensorKind, string> Topics { get; init; } = [];

    /// <summary>The topics of the lasers after the first.</summary>
    public ImmutableArray<string> FurtherScans { get; init; } = [];

    public string TfTopic { get; init; } = "/tf";

    public string TfStaticTopic { get; init; } = "/tf_static";

    public ImmutableArray<Remapping> Remappings { get; init; } = [];

    /// <summary>Those of <c>--ros-args</c> that are no rules for this node.</summary>
    public ImmutableArray<string> UnusedArguments { get; init; } = [];

    public string MapFrame { get; init; } = "map";

    /// <summary>Null for a robot that has none, whose base is then the map's child in tf.</summary>
    public string? OdometryFrame { get; init; } = "odom";

    /// <summary>Null for the first of the usual ones that tf has.</summary>
    public string? BaseFrame { get; init; }

    /// <summary>In seconds: how far ahead map to odom is stamped.</summary>
    public double TransformTimeout { get; init; } = 0.2;

    /// <summary>In seconds: how long a scan waits for its transforms.</summary>
    public double TransformWait { get; init; } = 1;

    /// <summary>In seconds of the robot's clock: after so long without a scan it is lost. 0 for no limit.</summary>
    public double ScanTimeout { get; init; } = 2;

    /// <summary>In seconds.</summary>
    public double MapUpdateInterval { get; init; } = 5;

    /// <summary>In metres, for plans.</summary>
    public double Radius { get; init; } = Vehicle.UsualRadius;

    public double? SigmaLimit { get; init; }

    /// <summary>Map to odom is published though a laser is not as tf says.</summary>
    public bool AllowsWrongMount { get; init; }

    /// <summary>Null unless the robot works in a site of another service.</summary>
    public SiteSettings? Site { get; init; }

    /// <summary>Null unless the robot chooses its own goals.</summary>
    public ExploreSettings? Explore { get; init; }

    /// <summary>This and what follows are for a new robot alone. Null leaves it to the service.</summary>
    public Retention? Retain { get; init; } = Retention.Map;

    /// <summary>A saved map's bytes; empty without one.</summary>
    public ByteString Map { get; init; } = ByteString.Empty;

    public bool Extends { get; init; }

    /// <summary>About where it is in its saved map or its site.</summary>
    public Pose2? Start { get; init; }

    /// <summary>It sends its site what it sees.</summary>
    public bool Contributes { get; init; } = true;

    public bool Calibrates { get; init; } = true;

    public bool UsesOdometry => Topics.GetValueOrDefault(SensorKind.Odometry) != SensorKind.None;

    /// <returns>Null if the kind is not read from a topic of its own, as odometry on tf is not.</returns>
    public string? TopicOf(SensorKind kind)
    {
        var name = Topics.GetValueOrDefault(kind, kind == SensorKind.Scan ? "scan" : SensorKind.None);
        var hasOwnTopic = name != SensorKind.None && RosNames.Last(name) != "tf";
        return hasOwnTopic ? Resolved(name) : null;
    }

    /// <summary>A topic's full name, after any remapping.</summary>
    public string Resolved(string topic)
    {
        var name = Expanded(topic);
        var rule = Remappings.FirstOrDefault(rule => Expanded(rule.From) == name);
        return rule is null ? name : Expanded(rule.To);
    }

    /// <summary>A topic's full name, in which a tilde stands for the node.</summary>
    public string Expanded(string topic) => topic switch
    {
        ['/', ..] => topic,
        ['~', .. var rest] => $"{Namespace}/{Name}{rest}",
        _ => $"{Namespace}/{topic}",
    };
}
