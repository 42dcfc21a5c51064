using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Mapping;

namespace Rub.Actors.Wire;

/// <summary>A request's scan, checked; and the inverse.</summary>
internal static class ScanCodec
{
    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static LaserScan? Decode(ScanBody? body, Space space)
    {
        if (body is null)
            return null;
        var field = Field.Body["scan"];
        field.Forbid(space != Space.Planar, "is for a robot with a 2D pose");
        var ranges = (body.Ranges ?? throw field["ranges"].Missing()).Items;
        field["ranges"].LimitCount(ranges.Count, Limits.Beams);
        var first = field["angleMin"].Number(body.HasAngleMin ? body.AngleMin : throw field["angleMin"].Missing());
        field["angleMin"].Forbid(double.Abs(first) > 1.1 * double.Tau, "is more than a full turn; give it in radians");
        if (!body.HasAngleIncrement)
            throw field["angleIncrement"].Missing();
        var increment = field["angleIncrement"].Number(body.AngleIncrement);
        if (LaserScan.FaultOf(increment, ranges.Count) is { } fault)
            throw field["angleIncrement"].Refuse(fault);
        var rangeMax = body.HasRangeMax ? field["rangeMax"].Positive(body.RangeMax) : FilteredScan.MaxRange;
        var rangeMin = field["rangeMin"].Number(body.RangeMin, 0, rangeMax);
        var scan = new LaserScan(first, increment, rangeMin, rangeMax, RangesOf(body, field));
        return body.Mount is null ? scan : Mounted(scan, body.Mount, field["mount"]);
    }

    public static ScanBody? Encode(LaserScan? scan) => scan is null ? null : new()
    {
        AngleMin = scan.AngleMin,
        AngleIncrement = scan.AngleIncrement,
        RangeMin = scan.RangeMin,
        RangeMax = scan.RangeMax,
        // On the wire NaN and −∞ would be no return, where 0 says nothing, as they do in a scan.
        Ranges = new() { Items = { scan.Ranges.Select(range => range > 0 ? range : 0) } },
        Mount = scan.Mount == Pose2.Identity ? null : Vector.Of(scan.Mount),
    };

    private static ImmutableArray<float> RangesOf(ScanBody body, Field field)
    {
        float[] ranges = [.. body.Ranges.Items.Select(range => float.IsNaN(range) ? float.PositiveInfinity : range)];
        foreach (var (at, beam) in body.Invalid.Index())
        {
            if (beam < 0 || beam >= ranges.Length)
                throw field["invalid"][at].Refuse($"must be one of the {ranges.Length} beams, from 0, not {beam}");
            ranges[beam] = float.NaN;
        }
        return [.. ranges];
    }

    private static LaserScan Mounted(LaserScan scan, Vector numbers, Field field)
    {
        var mount = field.Value(numbers, numbers.Count == 7 ? ValueKind.Pose3 : ValueKind.Pose2).ToPose3();
        var mounted = scan.MountedAt(mount)
            ?? throw field.Refuse("tilts the laser; it must be level, upright or upside down");
        field.Forbid(
            mount.Position.Length > LaserScan.FurthestMount,
            $"must be within {LaserScan.FurthestMount} m of the robot");
        return mounted;
    }
}
