using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>Straight legs from the robot to its goal.</summary>
internal sealed class GlobalPath
{
    // How far along the path each corner is.
    private readonly double[] distances;

    public GlobalPath(IEnumerable<Point2> corners)
    {
        Corners = [.. corners];
        distances = new double[Corners.Length];
        for (var at = 1; at < distances.Length; at++)
            distances[at] = distances[at - 1] + (Corners[at] - Corners[at - 1]).Length;
    }

    public ImmutableArray<Point2> Corners { get; }

    /// <summary>
    /// It enters unknown space far from any wall. Unknown space is taken to go on as the known space ended, so such a
    /// path is forecast to meet no new wall, and any other to have some in view.
    /// </summary>
    public bool EntersOpenSpace { get; init; }

    public double Length => distances[^1];

    /// <summary>The point so many metres along, or the end.</summary>
    public Point2 At(double distance)
    {
        var next = Array.BinarySearch(distances, double.Min(distance, Length));
        if (next >= 0)
            return Corners[next];
        next = ~next;
        var fraction = (distance - distances[next - 1]) / (distances[next] - distances[next - 1]);
        return Corners[next - 1] + fraction * (Corners[next] - Corners[next - 1]);
    }

    /// <summary>Evenly spaced points with both ends; further apart if there would be too many.</summary>
    public Point2[] Points(double spacing, int maxLegs)
    {
        var legs = (int)double.Clamp(double.Ceiling(Length / spacing), 1, maxLegs);
        return [.. Enumerable.Range(0, legs + 1).Select(at => At(Length * at / legs))];
    }

    /// <summary>Evenly spaced points from so many metres along to so many, with the corners between them.</summary>
    public IEnumerable<Point2> PointsBetween(double from, double to, double spacing)
    {
        var legs = (int)double.Ceiling((to - from) / spacing);
        var even = Enumerable.Range(0, legs).Select(at => from + (to - from) * at / legs).Append(to);
        return even.Union(distances.Where(distance => distance > from && distance < to)).Order().Select(At);
    }

    public IEnumerable<Point2> CornersAfter(double distance) => Corners.Where((_, at) => distances[at] > distance);

    /// <summary>The path's point that is nearest to another, and the number of the corner after it.</summary>
    public (Point2 Point, int Next) Nearest(Point2 point)
    {
        var best = (Corners[0], 1);
        var bestDistance = (point - Corners[0]).Length;
        for (var next = 1; next < Corners.Length; next++)
        {
            var leg = Corners[next] - Corners[next - 1];
            var offset = point - Corners[next - 1];
            var fraction = (leg.X * offset.X + leg.Y * offset.Y) / (leg.X * leg.X + leg.Y * leg.Y);
            var foot = Corners[next - 1] + double.Clamp(fraction, 0, 1) * leg;
            var distance = (point - foot).Length;
            if (distance < bestDistance)
            {
                best = (foot, next);
                bestDistance = distance;
            }
        }
        return best;
    }
}
