using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Wire;

/// <summary>A request's scan, checked; and the inverse.</summary>
internal static class ScanCodec
{
    public const int MaxPathPoses = 100;

    /// <summary>A frame with a body's scans, and the wheels' path through them.</summary>
    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static Frame WithScans(this Frame frame, IHasScans body, Space space)
    {
        var list = Field.Body["scans"];
        list.Forbid(body.Scan is not null && body.Scans.Count > 0, "stands in place of scan; give one of the two");
        list.LimitCount(body.Scans.Count, Limits.Lasers);
        ImmutableArray<LaserScan> scans = body.Scan is { } only
            ? [Decode(only, space, Field.Body["scan"])]
            : [.. body.Scans.Select((scan, at) => Decode(scan, space, list[at]))];
        return frame with { Scans = scans, OdometryPath = PathOf(body.OdometryPath, Field.Body["odometryPath"]) };
    }

    /// <summary>Gives a body a frame's scans, and the wheels' path through them.</summary>
    public static T WithScansOf<T>(this T body, Frame frame)
        where T : IHasScans
    {
        if (frame.Scans is [var only])
            body.Scan = Encode(only);
        else if (frame.Scan is not null)
            body.Scans.Add(frame.Scans.Select(Encode));
        var rows = frame.OdometryPath.Select(one => Vector.Of([one.Seconds, one.Pose.X, one.Pose.Y, one.Pose.Heading]));
        if (!frame.OdometryPath.IsEmpty)
            body.OdometryPath = new() { Items = { rows } };
        return body;
    }

    public static ScanBody Encode(LaserScan scan)
    {
        var body = new ScanBody
        {
            AngleMin = scan.AngleMin,
            AngleIncrement = scan.AngleIncrement,
            RangeMin = scan.RangeMin,
            RangeMax = scan.RangeMax,
            Ranges = Encode(scan.Ranges),
            Mount = scan.Mount == Pose2.Identity ? null : Vector.Of(scan.Mount),
        };
        if (scan.TimeIncrement != 0)
            body.TimeIncrement = scan.TimeIncrement;
        if (scan.TimeOffset != 0)
            body.TimeOffset = scan.TimeOffset;
        return body;
    }

    /// <summary>On the wire NaN and −∞ would be no return, where 0 says nothing, as they do in a scan.</summary>
    public static Ranges Encode(IEnumerable<float> ranges) =>
        new() { Items = { ranges.Select(range => range > 0 ? range : 0) } };

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static LaserScan Decode(ScanBody body, Space space, Field field)
    {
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
        var scan = new LaserScan(first, increment, rangeMin, rangeMax, RangesOf(body, field))
        {
            TimeIncrement = Seconds(body.TimeIncrement, field["timeIncrement"]),
            TimeOffset = Seconds(body.TimeOffset, field["timeOffset"]),
        };
        return body.Mount is null ? scan : Mounted(scan, body.Mount, field["mount"]);
    }

    private static double Seconds(double number, Field field) =>
        field.Number(number, -LaserScan.MaxSeconds, LaserScan.MaxSeconds);

    private static ImmutableArray<TimedPose> PathOf(Rows? rows, Field field)
    {
        if (rows is null)
            return [];
        field.LimitCount(rows.Count, MaxPathPoses);
        List<TimedPose> path = [];
        foreach (var (at, row) in rows.Index())
        {
            var numbers = field[at].Numbers(row, 4);
            field[at].Forbid(
                numbers[0] <= path.LastOrDefault().Seconds,
                "must be [seconds, x, y, heading], with seconds that rise from above 0");
            path.Add(new(numbers[0], new(numbers[1], numbers[2], numbers[3])));
        }
        return [.. path];
    }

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
