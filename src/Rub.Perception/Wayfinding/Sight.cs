using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.Wayfinding;

/// <summary>What a scan from some pose would say of that pose.</summary>
/// <param name="Information">In the pose's frame. It is zero in a direction that the walls leave free.</param>
/// <param name="IsCutOff">Much of it soon runs into what has not been seen, so a real scan may say more.</param>
internal readonly record struct View(Matrix3 Information, bool IsCutOff);

/// <summary>What the robot's laser can see.</summary>
/// <param name="First">The bearing of the first beam on the robot, and the angle from that to the last.</param>
internal sealed record Sight(double Range, double First, double Sweep, int Beams)
{
    // In metres. Drivers state more than a laser makes out of a dark or slanting wall.
    private const double MostRange = 20;

    // Of a predicted scan, and of a real one once it is thinned.
    private const int Rays = 72, MostReturns = 360;

    // Until a robot that was loaded has had a scan.
    private static readonly Sight Usual = new(10, 0, double.Tau, MostReturns);

    /// <summary>In metres: a robot that keeps this near a wall sees enough of it.</summary>
    public double Coast => Range / 3;

    /// <summary>In metres: further than this from every wall is the open.</summary>
    public double Open => Range / 2;

    public static Sight Of(LaserFrontEnd laser) => laser.Latest?.Scan is { Ranges.Length: > 1 and var beams, RangeMax: > 0 } scan
        ? new(double.Min(scan.RangeMax, MostRange), scan.AngleMin + scan.Mount.Heading, beams * scan.AngleIncrement, beams)
        : Usual;

    /// <summary>Casts a thin scan at the known walls, and weighs it as the matcher would.</summary>
    public View From(in Pose2 pose, Terrain terrain)
    {
        var (ranges, cutOff) = (new float[Rays], 0);
        for (var ray = 0; ray < Rays; ray++)
        {
            var (sin, cos) = double.SinCos(pose.Heading + First + ray * Sweep / Rays);
            ranges[ray] = (float)terrain.RangeFrom(pose.Position, new(cos, sin), Range);
            cutOff += ranges[ray] > Coast && !terrain.IsSeen(pose.Position + Coast * new Point2(cos, sin)) ? 1 : 0;
        }
        var outline = Outline.Of(new(First, Sweep / Rays, 0, Range, [.. ranges]));
        return new(Refinement.InformationOf(outline, returnsInPoint: (double)int.Min(Beams, MostReturns) / Rays), cutOff >= Rays / 6);
    }
}
