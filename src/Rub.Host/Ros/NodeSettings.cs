using Google.Protobuf;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros;

/// <summary>What <c>rub ros</c> is told. The defaults are slam_toolbox's, wherever it has one.</summary>
internal sealed record NodeSettings
{
    /// <summary>The robot's id in the service.</summary>
    public string Robot { get; init; } = "robot";

    /// <summary>Of every topic whose name does not begin with a slash: empty, or as in /robot1.</summary>
    public string Namespace { get; init; } = "";

    /// <summary>What <c>--topic</c> says.</summary>
    public ImmutableDictionary<SensorKind, string> Topics { get; init; } = [];

    public string MapFrame { get; init; } = "map";

    /// <summary>Null for a robot that has none, whose base is then the map's child in tf.</summary>
    public string? OdometryFrame { get; init; } = "odom";

    /// <summary>Null for the first of the usual ones that tf has.</summary>
    public string? BaseFrame { get; init; }

    /// <summary>In seconds: how far ahead map to odom is stamped.</summary>
    public double TransformTimeout { get; init; } = 0.2;

    /// <summary>In seconds: how long a scan waits for its transforms.</summary>
    public double TransformWait { get; init; } = 1;

    /// <summary>In seconds.</summary>
    public double MapUpdateInterval { get; init; } = 5;

    /// <summary>In metres, for plans.</summary>
    public double Radius { get; init; } = Vehicle.UsualRadius;

    public double? SigmaLimit { get; init; }

    /// <summary>This and what follows are for a new robot alone. Null leaves it to the service.</summary>
    public Retention? Retain { get; init; } = Retention.Map;

    /// <summary>A saved map's bytes; empty without one.</summary>
    public ByteString Map { get; init; } = ByteString.Empty;

    public bool Extends { get; init; }

    public bool UsesOdometry => Topics.GetValueOrDefault(SensorKind.Odometry) != SensorKind.None;

    /// <returns>Null if the kind is not read from a topic of its own, as odometry on tf is not.</returns>
    public string? TopicOf(SensorKind kind)
    {
        var name = Topics.GetValueOrDefault(kind, kind == SensorKind.Scan ? "scan" : SensorKind.None);
        var hasOwnTopic = name != SensorKind.None && RosNames.Last(name) != "tf";
        return hasOwnTopic ? Resolved(name) : null;
    }

    public string Resolved(string topic) => topic.StartsWith('/') ? topic : $"{Namespace}/{topic}";
}
