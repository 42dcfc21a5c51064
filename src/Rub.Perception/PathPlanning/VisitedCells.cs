using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Where the robot has been, and so could close a loop: the first keyframe in each square of the floor.
/// </summary>
internal sealed record VisitedCells(ImmutableDictionary<(int, int), int> Steps)
{
    /// <summary>Stands for the step of a saved map's keyframe.</summary>
    public const int InSavedMap = -1;

    public static VisitedCells None { get; } = new([]);

    public VisitedCells With(Point2 position, int step) =>
        Steps.ContainsKey(CellOf(position)) ? this : new(Steps.Add(CellOf(position), step));

    public int? At(Point2 position) => Steps.TryGetValue(CellOf(position), out var step) ? step : null;

    private static (int, int) CellOf(Point2 point)
    {
        var side = PathPlanningParameters.Default.VisitedCellSide;
        return ((int)double.Floor(point.X / side), (int)double.Floor(point.Y / side));
    }
}
