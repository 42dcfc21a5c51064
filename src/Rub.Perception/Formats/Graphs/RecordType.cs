using System.Collections.Frozen;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

internal enum RecordRole
{
    Vertex,
    Offset,
    Fix,
    Equivalence,
    Relative,
    Sighting,
    PosePrior,
    LandmarkPrior,
}

/// <summary>A kind of line in a graph's file: its tag, its ids, a value, and for an edge its weights.</summary>
/// <param name="Kind">Of the value.</param>
/// <param name="Dialects">Those that have the tag.</param>
/// <param name="IsPolar">The value is a bearing and a range, and the weights are their sigmas.</param>
/// <param name="NamesSwitch">
/// A last id names a variable that may switch the edge off. Rub has robust losses instead.
/// </param>
/// <param name="UnmeasuredAxis">An axis of the value for which the line has no number and no weights.</param>
internal sealed record RecordType(
    string Tag, RecordRole Role, ValueKind Kind, LogFormat[] Dialects,
    bool NamesOffset = false, bool IsPolar = false, bool NamesSwitch = false, int? UnmeasuredAxis = null)
{
    private const int RangeAxis = 0, HeightAxis = 2;

    private static readonly LogFormat[] G2o = [LogFormat.G2o], Toro = [LogFormat.Toro];
    private static readonly LogFormat[] Isam = [LogFormat.Isam, LogFormat.IsamCovariance];
    private static readonly LogFormat[] ToroOrIsam = [.. Toro, .. Isam];

    private static readonly RecordType[] All =
    [
        new("VERTEX_SE2", RecordRole.Vertex, ValueKind.Pose2, G2o),
        new("VERTEX_XY", RecordRole.Vertex, ValueKind.Point2, G2o),
        new("VERTEX_SE3:QUAT", RecordRole.Vertex, ValueKind.Pose3, G2o),
        new("VERTEX_TRACKXYZ", RecordRole.Vertex, ValueKind.Point3, G2o),
        new("PARAMS_SE3OFFSET", RecordRole.Offset, ValueKind.Pose3, G2o),
        new("FIX", RecordRole.Fix, ValueKind.None, [.. G2o, .. ToroOrIsam]),
        new("BR", RecordRole.Sighting, ValueKind.Point2, [.. G2o, .. ToroOrIsam], IsPolar: true),
        new("EDGE_SE2", RecordRole.Relative, ValueKind.Pose2, G2o),
        new("EDGE_SE2_XY", RecordRole.Sighting, ValueKind.Point2, G2o),
        new("EDGE_BEARING_SE2_XY", RecordRole.Sighting, ValueKind.Point2, G2o, UnmeasuredAxis: RangeAxis),
        new("EDGE_SE3:QUAT", RecordRole.Relative, ValueKind.Pose3, G2o),
        new("EDGE_SE2_SWITCHABLE", RecordRole.Relative, ValueKind.Pose2, G2o, NamesSwitch: true),
        new("EDGE_SE3_SWITCHABLE", RecordRole.Relative, ValueKind.Pose3, G2o, NamesSwitch: true),
        new("EDGE_SE3_TRACKXYZ", RecordRole.Sighting, ValueKind.Point3, G2o, NamesOffset: true),
        new("EDGE_PRIOR_SE2", RecordRole.PosePrior, ValueKind.Pose2, G2o),
        new("EDGE_PRIOR_SE2_XY", RecordRole.PosePrior, ValueKind.Point2, G2o),
        new("EDGE_PRIOR_XY", RecordRole.LandmarkPrior, ValueKind.Point2, G2o),
        new("EDGE_SE3_PRIOR", RecordRole.PosePrior, ValueKind.Pose3, G2o, NamesOffset: true),
        new("EDGE_SE3_XYZ_PRIOR", RecordRole.PosePrior, ValueKind.Point3, G2o, NamesOffset: true),
        new("EDGE_SE3_PRIORXYZ", RecordRole.PosePrior, ValueKind.Point3, G2o),
        new("EDGE_SE3_PRIORXY", RecordRole.PosePrior, ValueKind.Point3, G2o, UnmeasuredAxis: HeightAxis),
        new("EDGE_POINTXYZ_PRIOR", RecordRole.LandmarkPrior, ValueKind.Point3, G2o),
        new("VERTEX", RecordRole.Vertex, ValueKind.Pose2, Toro),
        new("VERTEX2", RecordRole.Vertex, ValueKind.Pose2, Toro),
        new("VERTEX3", RecordRole.Vertex, ValueKind.Pose3, Toro),
        new("EQUIV", RecordRole.Equivalence, ValueKind.None, Toro),
        new("EDGE", RecordRole.Relative, ValueKind.Pose2, Toro),
        new("EDGE2", RecordRole.Relative, ValueKind.Pose2, ToroOrIsam),
        new("EDGE3", RecordRole.Relative, ValueKind.Pose3, ToroOrIsam),
        new("ODOMETRY", RecordRole.Relative, ValueKind.Pose2, Isam),
        new("LANDMARK", RecordRole.Sighting, ValueKind.Point2, Isam),
        new("POINT3", RecordRole.Sighting, ValueKind.Point3, Isam),
    ];

    private static readonly FrozenDictionary<string, RecordType>.AlternateLookup<ReadOnlySpan<char>> ByTag =
        All.ToFrozenDictionary(type => type.Tag, StringComparer.OrdinalIgnoreCase)
            .GetAlternateLookup<ReadOnlySpan<char>>();

    /// <summary>The tag alone tells what the weights mean.</summary>
    public bool IsG2o => Dialects[0] == LogFormat.G2o;

    public bool HasQuaternion => IsG2o && Kind == ValueKind.Pose3;

    /// <summary>It is read as a range and a bearing, of which the range has no weight.</summary>
    public bool IsBearing => Role == RecordRole.Sighting && UnmeasuredAxis == RangeAxis;

    public int Ids =>
        (Role is RecordRole.Relative or RecordRole.Sighting or RecordRole.Equivalence ? 2 : 1)
        + (NamesOffset || NamesSwitch ? 1 : 0);

    public int Numbers => HasQuaternion ? 7 : Axes;

    public int Weights
    {
        get
        {
            if (IsPolar)
                return 2;
            return Role >= RecordRole.Relative ? Axes * (Axes + 1) / 2 : 0;
        }
    }

    /// <summary>The fields in words, for messages.</summary>
    public string Layout => field ??= string.Join(", ", new[] { (Ids, "id"), (Numbers, "value"), (Weights, "weight") }
        .Where(part => part.Item1 > 0).Select(part => LogProblems.Counted(part.Item1, part.Item2)).Prepend(Tag));

    private int Axes => Kind.Dimension - (UnmeasuredAxis is null ? 0 : 1);

    public static RecordType? Of(ReadOnlySpan<char> tag) => ByTag.TryGetValue(tag, out var type) ? type : null;

    public static bool StartsATag(string text) =>
        All.Any(type => type.Tag.StartsWith(text, StringComparison.OrdinalIgnoreCase));
}
