using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Where the robot has been, and so could close a loop: the first keyframe in each square of the floor.
/// </summary>
internal sealed record VisitedCells(ImmutableDictionary<(int, int), int> Steps)
{
    /// <summary>In place of a step.</summary>
    public const int InSavedMap = -1;

    // In metres.
    private const double Square = 2;

    public static VisitedCells None { get; } = new([]);

    public VisitedCells With(Point2 position, int step) =>
        Steps.ContainsKey(SquareOf(position)) ? this : new(Steps.Add(SquareOf(position), step));

    public int? At(Point2 position) => Steps.TryGetValue(SquareOf(position), out var step) ? step : null;

    private static (int, int) SquareOf(Point2 point) =>
        ((int)double.Floor(point.X / Square), (int)double.Floor(point.Y / Square));
}
