using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.PathPlanning;

/// <summary>What a scan from some pose would say of that pose.</summary>
/// <param name="Information">In the pose's frame. It is zero in a direction that the walls leave free.</param>
/// <param name="ReachesUnknownSpace">Much of it soon runs into unknown space, so a real scan may say more.</param>
internal readonly record struct PredictedScan(Matrix3 Information, bool ReachesUnknownSpace);

/// <summary>What the robot's laser can see.</summary>
/// <param name="FirstBearing">Of the first beam, on the robot.</param>
/// <param name="FieldOfView">The angle from that to the last.</param>
internal sealed record LaserModel(double Range, double FirstBearing, double FieldOfView, int Beams)
{
    // Of a predicted scan, and of a real one once it is downsampled.
    private const int Rays = 72, MaxReturns = 360;

    /// <summary>In radians: a controller such as Nav2's turns no more exactly.</summary>
    public const double MinHeadingSlack = 0.3;

    // In radians: a view that falls short of all round by this has no gap.
    private const double Rounding = 1e-3;

    /// <summary>Each of several lasers; empty for a single one.</summary>
    private LaserModel[] Parts { get; init; } = [];

    /// <summary>In metres: a robot that keeps this near a wall sees enough of it.</summary>
    public double CoastingDistance => Range / 3;

    /// <summary>In metres: further than this from every wall is open space.</summary>
    public double OpenSpaceDistance => Range / 2;

    /// <summary>Of the middle of its view, on the robot; of the first laser's, if it has several.</summary>
    public double MiddleBearing => Parts.Length > 0 ? Parts[0].MiddleBearing : FirstBearing + FieldOfView / 2;

    /// <summary>In radians: what is that far from <see cref="MiddleBearing"/> is still well in view.</summary>
    public double HeadingSlack =>
        Faces(MiddleBearing + double.Pi) ? double.Pi : double.Max(MinHeadingSlack, double.Abs(FieldOfView) / 8);

    public static LaserModel Of(ScanMap map)
    {
        var parameters = PathPlanningParameters.Default;
        LaserModel[] lasers =
            [.. (map.Latest?.Scans ?? []).Where(scan => scan is { Ranges.Length: > 1, RangeMax: > 0 }).Select(Of)];
        return lasers switch
        {
            [] => new(parameters.DefaultLaserRange, 0, double.Tau, MaxReturns),
            [var only] => only,
            _ => new(lasers.Max(one => one.Range), 0, double.Tau, lasers.Sum(one => one.Beams)) { Parts = lasers },
        };
    }

    /// <summary>Whether it looks towards a point in the robot's frame.</summary>
    public bool Faces(Point2 point) => Faces(double.Atan2(point.Y, point.X));

    /// <summary>Casts a few rays at the known walls, and weighs them as the scan matcher would.</summary>
    public PredictedScan Predict(in Pose2 pose, DistanceField distances)
    {
        var ranges = new float[Rays];
        var intoUnknown = 0;
        for (var ray = 0; ray < Rays; ray++)
        {
            var (sin, cos) = double.SinCos(pose.Heading + FirstBearing + ray * FieldOfView / Rays);
            var direction = new Point2(cos, sin);
            ranges[ray] = (float)distances.RangeFrom(pose.Position, direction, Range);
            if (!Sees(FirstBearing + ray * FieldOfView / Rays, ranges[ray]))
                ranges[ray] = float.NaN;
            if (ranges[ray] > CoastingDistance && !distances.IsObserved(pose.Position + CoastingDistance * direction))
                intoUnknown++;
        }
        var scan = FilteredScan.Of(new(FirstBearing, FieldOfView / Rays, 0, Range, [.. ranges]));
        var information = PointToLineIcp.InformationOf(scan, returnsInPoint: (double)int.Min(Beams, MaxReturns) / Rays);
        return new(information, ReachesUnknownSpace: intoUnknown >= Rays / 6);
    }

    private static LaserModel Of(LaserScan scan)
    {
        var range = double.Min(scan.RangeMax, PathPlanningParameters.Default.MaxLaserRange);
        var beams = scan.Ranges.Length;
        return new(range, scan.AngleMin + scan.Mount.Heading, beams * scan.AngleIncrement, beams);
    }

    /// <summary>Whether any of several lasers looks that way, and as far.</summary>
    private bool Sees(double bearing, double range) => Parts.Length == 0
        || Array.Exists(Parts, one => one.Faces(bearing) && (range <= one.Range || one.Range == Range));

    private bool Faces(double bearing) => Parts.Length > 0
        ? Array.Exists(Parts, one => one.Faces(bearing))
        : double.Abs(Angle.Wrap(bearing - MiddleBearing)) <= double.Abs(FieldOfView) / 2 + Rounding;
}
