using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning;

/// <summary>What a scan from some pose would say of that pose.</summary>
/// <param name="Information">In the pose's frame. It is zero in a direction that the walls leave free.</param>
/// <param name="ReachesUnknownSpace">
/// Much of it soon runs into what has not been seen, so a real scan may say more.
/// </param>
internal readonly record struct PredictedScan(Matrix3 Information, bool ReachesUnknownSpace);

/// <summary>What the robot's laser can see.</summary>
/// <param name="FirstBearing">The bearing of the first beam on the robot, and the angle from that to the last.</param>
internal sealed record LaserModel(double Range, double FirstBearing, double FieldOfView, int Beams)
{
    // In metres. Drivers state more than a laser makes out of a dark or slanting wall.
    private const double MaxRange = 20;

    // Of a predicted scan, and of a real one once it is thinned.
    private const int Rays = 72, MaxReturns = 360;

    // Until a robot that was loaded has had a scan.
    private static readonly LaserModel Usual = new(10, 0, double.Tau, MaxReturns);

    /// <summary>In metres: a robot that keeps this near a wall sees enough of it.</summary>
    public double CoastingDistance => Range / 3;

    /// <summary>In metres: further than this from every wall is the open.</summary>
    public double OpenSpaceDistance => Range / 2;

    public static LaserModel Of(LaserFrontEnd laser) =>
        laser.Latest?.Scan is { Ranges.Length: > 1 and var beams, RangeMax: > 0 } scan
            ? new(
                double.Min(scan.RangeMax, MaxRange),
                scan.AngleMin + scan.Mount.Heading,
                beams * scan.AngleIncrement,
                beams)
            : Usual;

    /// <summary>Casts a thin scan at the known walls, and weighs it as the matcher would.</summary>
    public PredictedScan Predict(in Pose2 pose, DistanceField terrain)
    {
        var ranges = new float[Rays];
        var cutOff = 0;
        for (var ray = 0; ray < Rays; ray++)
        {
            var (sin, cos) = double.SinCos(pose.Heading + FirstBearing + ray * FieldOfView / Rays);
            ranges[ray] = (float)terrain.RangeFrom(pose.Position, new(cos, sin), Range);
            cutOff += ranges[ray] > CoastingDistance
                && !terrain.IsObserved(pose.Position + CoastingDistance * new Point2(cos, sin))
                ? 1
                : 0;
        }
        var outline = FilteredScan.Of(new(FirstBearing, FieldOfView / Rays, 0, Range, [.. ranges]));
        return new(
            PointToLineIcp.InformationOf(outline, returnsInPoint: (double)int.Min(Beams, MaxReturns) / Rays),
            cutOff >= Rays / 6);
    }
}
