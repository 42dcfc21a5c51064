using Rub.Math.Geometry;
using Rub.Math.Planning;

namespace Rub.Perception.Simulation;

/// <summary>How a lost robot gets to see more: it drives straight on while that is clear, or else turns.</summary>
internal static class Wandering
{
    /// <summary>A robot that is still lost after so many steps gives its targets up.</summary>
    public const int MaxSteps = 400;

    // In metres: what it keeps clear beside its own radius, and ahead.
    private const double SideMargin = 0.1, FrontMargin = 0.5;

    public static Pose2 NextAction(IEnumerable<LaserScan> scans, Vehicle vehicle)
    {
        var isBlocked = scans.SelectMany(ReturnsOf).Any(point =>
            point.Length > vehicle.Radius
            && point.X > 0
            && point.X < vehicle.Radius + vehicle.StepLength + FrontMargin
            && double.Abs(point.Y) < vehicle.Radius + SideMargin);
        return isBlocked ? new(0, 0, vehicle.MaxTurn) : new(vehicle.StepLength, 0, 0);
    }

    private static IEnumerable<Point2> ReturnsOf(LaserScan scan) => scan.Ranges.Index()
        .Where(beam => beam.Item > scan.RangeMin && beam.Item < scan.RangeMax)
        .Select(beam => (scan.Mount * new Pose2(0, 0, scan.AngleMin + beam.Index * scan.AngleIncrement))
            .ToWorld(new(beam.Item, 0)));
}
