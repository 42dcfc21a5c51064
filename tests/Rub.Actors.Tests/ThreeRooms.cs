using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Actors.Tests;

/// <summary>
/// A small floor to explore: three rooms of 4 m by 4 m along x. Their doors are at opposite ends of the walls, so that
/// a robot that starts in the first must drive into the last to see all.
/// </summary>
internal static class ThreeRooms
{
    public const int Columns = 120, Rows = 40;
    public const double Resolution = 0.1, Area = 48;

    /// <summary>Many times what any sensible order of goals needs.</summary>
    public const int MaxSteps = 600;

    public const string Json = """{"floorPlan": "rooms.yaml", "start": [1, 1, 0], "explore": true}""";

    /// <summary>By rows, the lowest first.</summary>
    public static bool[] IsFree { get; } =
        [.. Enumerable.Range(0, Columns * Rows).Select(cell => !IsWall(cell % Columns, cell / Columns))];

    public static Scenario Scenario { get; } =
        ScenarioReader.Parse("rooms.json", Json, _ => new(Pose2.Identity, Resolution, Columns, IsFree));

    /// <summary>It has the first room and half of the second, but for a notch across the way to the door.</summary>
    public static Point2[] Boundary { get; } =
        [new(-1, -1), new(2, -1), new(2, 2.4), new(2.8, 2.4), new(2.8, -1), new(6.5, -1), new(6.5, 5), new(-1, 5)];

    public static bool IsInNotch(Point2 point) => point is { X: > 2 and < 2.8, Y: < 2.4 };

    public static bool IsInBoundary(Point2 point) => point.X < 6.5 && !IsInNotch(point);

    /// <summary>The corners of a path, and points between them.</summary>
    public static IEnumerable<Point2> PointsAlong(IReadOnlyList<Point2> path) =>
        from leg in path.Zip(path.Skip(1))
        from at in Enumerable.Range(0, 51)
        select leg.First + at / 50.0 * (leg.Second - leg.First);

    private static bool IsWall(int column, int row) => (column, row) is (40 or 41, < 26) or (80 or 81, >= 14);
}
