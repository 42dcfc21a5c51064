using Rub.Math.Navigation;
using Rub.Perception.Formats.Datasets;
using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats;

/// <summary>What the user says of a log that the log itself may not.</summary>
internal sealed record LogOptions
{
    /// <summary>Null to detect it.</summary>
    public LogFormat? Format { get; init; }

    /// <summary>Which robot of an MRCLAM folder.</summary>
    public int? Robot { get; init; }

    /// <summary>Which topic of a bag each kind of sensor is on, as far as the user says.</summary>
    public ImmutableDictionary<SensorKind, string> Topics { get; init; } = [];

    /// <summary>The topics of the lasers after the first.</summary>
    public ImmutableArray<string> FurtherScans { get; init; } = [];

    /// <summary>The robot is to find itself in a saved map.</summary>
    public bool HasMap { get; init; }

    /// <summary>That map's. Without one, a bag's fixes cannot be placed in it.</summary>
    public Geodetic? MapDatum { get; init; }

    /// <summary>Fill <see cref="SlamLog.Vertices"/>, which a replay has no use for.</summary>
    public bool KeepVertices { get; init; }

    /// <summary>Null if the log is not going to be replayed.</summary>
    public ImageOptions? Images { get; init; }
}
