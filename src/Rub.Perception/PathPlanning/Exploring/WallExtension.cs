using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// Guesses that a straight wall which runs into the unknown goes on. So a corridor is taken to stay one, and a room
/// that was seen in part gets its corners.
/// </summary>
internal static class WallExtension
{
    // In squares: the root mean square of a straight wall's distances from its line.
    private const double MaxRoughness = 0.55;

    // A wall that ends at a square has its mean half-way along. In a wall's middle the mean stays at the square.
    private const double MinEndedness = 0.7;

    // A wall is taken to go on for so many times the length that was followed.
    private const double Continuation = 4;

    // In squares. A longer stretch along a frontier may be a door that was seen from the side.
    private const int MaxAlongFrontier = 2;

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    /// <param name="frontier">All the squares of the frontiers.</param>
    /// <returns>The squares of the guessed walls.</returns>
    public static HashSet<int> Of(FloorGrid grid, List<int> frontier)
    {
        var ends = frontier
            .SelectMany(cell => grid.Around.Select(step => cell + step))
            .Where(cell => grid.Cells[cell] == Floor.Wall && !IsOnRim(grid, cell))
            .Distinct();
        List<int> guessed = [];
        foreach (var end in ends)
            if (LineTo(grid, end) is var (start, direction, length))
                Extend(grid, start, direction, Continuation * length, guessed);
        return [.. guessed];
    }

    private static bool IsOnRim(FloorGrid grid, int cell)
    {
        var (row, column) = int.DivRem(cell, grid.Layout.Width);
        return row == 0 || column == 0 || row == grid.Layout.Height - 1 || column == grid.Layout.Width - 1;
    }

    /// <summary>The longest straight piece of wall that ends at a square.</summary>
    /// <returns>Its end, its direction and its length; null if the square is no end of such a piece.</returns>
    private static (Point2, Point2, double)? LineTo(FloorGrid grid, int end)
    {
        var side = grid.Layout.Resolution;
        var origin = grid.CentreOf(end);
        List<int> wall = [end];
        var moments = default(Moments).With(default);
        (Point2, Point2, double)? line = null;
        var layer = 0;
        for (var steps = 1; steps * side <= Parameters.WallBaseline && layer < wall.Count; steps++)
        {
            for (var last = wall.Count; layer < last; layer++)
                foreach (var step in grid.Around)
                {
                    var next = wall[layer] + step;
                    if (grid.Cells[next] != Floor.Wall || wall.Contains(next) || IsOnRim(grid, next))
                        continue;
                    wall.Add(next);
                    moments = moments.With(grid.CentreOf(next) - origin);
                }
            var length = 2 * moments.Mean.Length;
            if (steps * side < Parameters.MinWallLength)
                continue;
            var (axis, roughness) = moments.Line();
            if (roughness > MaxRoughness * side || length < MinEndedness * steps * side)
                break;
            var along = -(moments.Mean.X * axis.X + moments.Mean.Y * axis.Y);
            line = (origin + moments.Mean + along * axis, double.Sign(along) * axis, length);
        }
        return line;
    }

    private static void Extend(FloorGrid grid, Point2 start, Point2 direction, double length, List<int> guessed)
    {
        var layout = grid.Layout;
        var ray = new GridRay(1 / layout.Resolution * (start - layout.Origin), direction);
        List<int> alongFrontier = [];
        for (; ray.Range * layout.Resolution < length; ray.Advance())
        {
            var cell = ray.Row * layout.Width + ray.Column;
            var isLeaving = ray.Range < MaxAlongFrontier && !IsOnRim(grid, cell);
            if (grid.IsFrontier(cell))
            {
                alongFrontier.Add(cell);
                continue;
            }
            if (alongFrontier.Count <= MaxAlongFrontier && grid.Cells[cell] != Floor.Seen)
                guessed.AddRange(alongFrontier);
            alongFrontier.Clear();
            if (grid.Cells[cell] == Floor.Unknown)
                guessed.Add(cell);
            else if (!isLeaving)
                return;
        }
    }

    /// <summary>The sums that a line is fitted from.</summary>
    private readonly record struct Moments(int Count, Point2 Sum, double XX, double XY, double YY)
    {
        public Point2 Mean => 1.0 / Count * Sum;

        public Moments With(Point2 point) =>
            new(Count + 1, Sum + point, XX + point.X * point.X, XY + point.X * point.Y, YY + point.Y * point.Y);

        /// <summary>The principal axis, and the root mean square of the distances from it.</summary>
        public (Point2 Axis, double Roughness) Line()
        {
            var xx = XX / Count - Mean.X * Mean.X;
            var xy = XY / Count - Mean.X * Mean.Y;
            var yy = YY / Count - Mean.Y * Mean.Y;
            var (sin, cos) = double.SinCos(double.Atan2(2 * xy, xx - yy) / 2);
            var least = (xx + yy) / 2 - double.Hypot((xx - yy) / 2, xy);
            return (new(cos, sin), double.Sqrt(double.Max(0, least)));
        }
    }
}
