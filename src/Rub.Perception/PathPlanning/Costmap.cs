using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>Where a round robot fits, and what it costs to pass near a wall. The searches keep to this.</summary>
internal sealed class Costmap
{
    // What a metre counts for beyond its length, where the robot only just fits.
    private const double MaxInflationCost = 6;

    // A robot that is too near a wall must gain so much clearance in each metre.
    private const double EscapeRate = 0.25;

    // The clearance from which on a wall costs nothing.
    private readonly double freeClearance;

    private Costmap(DistanceField distances, double minClearance)
    {
        Distances = distances;
        MinClearance = minClearance;
        freeClearance = double.Min(minClearance + Parameters.InflationDistance, distances.MaxClearance);
    }

    public DistanceField Distances { get; }

    /// <summary>The clearance below which no path goes.</summary>
    public double MinClearance { get; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    private double Resolution => Distances.Layout.Resolution;

    /// <summary>Beyond its radius the robot keeps a cell and one sigma of a step from the walls.</summary>
    /// <param name="slip">The sigma of a step's translation.</param>
    public static Costmap WithMargin(DistanceField distances, double radius, double slip) =>
        new(distances, radius + distances.Layout.Resolution + double.Min(slip, Parameters.MaxSlipMargin));

    /// <summary>
    /// For getting out again: a gap that the robot only just came through may be a cell narrower now.
    /// </summary>
    public static Costmap Tight(DistanceField distances, double radius) =>
        new(distances, radius + distances.Layout.Resolution / 2);

    /// <summary>With the same margin, from other walls.</summary>
    public Costmap Among(DistanceField distances) => new(distances, MinClearance);

    /// <summary>Whether a leg between two points with so much clearance costs only its length.</summary>
    public bool IsFreeOfCost(double clearance, double length) => clearance - length / 2 >= freeClearance;

    /// <summary>A straight leg's length, and more near walls; infinity if the robot does not fit.</summary>
    public double CostOf(Point2 from, Point2 to) => CostOf(from, to, MinClearance);

    /// <summary>Of all its legs, of which the first may begin too near a wall.</summary>
    public double CostOf(GlobalPath path)
    {
        var corners = path.Corners;
        var cost = CostOfLeaving(corners[0], corners[1]);
        for (var at = 2; at < corners.Length; at++)
            cost += CostOf(corners[at - 1], corners[at]);
        return cost;
    }

    /// <summary>A leg's cost, through its <see cref="ViaPoint"/> if the robot does not fit straight along it.</summary>
    public double CostSwinging(Point2 from, Point2 to)
    {
        var straight = CostOf(from, to);
        if (double.IsFinite(straight))
            return straight;
        var via = ViaPoint(from, to);
        return CostOf(from, via) + CostOf(via, to);
    }

    /// <summary>For a leg that the robot does not fit along: the clearest point across its middle.</summary>
    public Point2 ViaPoint(Point2 from, Point2 to)
    {
        var leg = to - from;
        var middle = from + 0.5 * leg;
        var across = Resolution / leg.Length * new Point2(-leg.Y, leg.X);
        var best = middle;
        foreach (var cells in (ReadOnlySpan<int>)[1, -1, 2, -2, 3, -3, 4, -4])
        {
            var other = middle + cells * across;
            if (Distances.ClearanceAt(other) > Distances.ClearanceAt(best))
                best = other;
        }
        return best;
    }

    /// <summary>A leg's cost from a point that may be too near a wall, as long as it leads away from that.</summary>
    public double CostOfLeaving(Point2 from, Point2 to) => CostOf(from, to, Distances.ClearanceAt(from) - Resolution);

    /// <summary>The point if the robot fits there, or else the nearest that it could touch that from.</summary>
    /// <returns>Null if there is none.</returns>
    public Point2? NearestFreePoint(Point2 point)
    {
        if (Distances.ClearanceAt(point) >= MinClearance)
            return point;
        var cells = (int)(MinClearance / Resolution);
        var nearestFirst =
            from y in Enumerable.Range(-cells, 2 * cells + 1)
            from x in Enumerable.Range(-cells, 2 * cells + 1)
            where x * x + y * y <= cells * cells
            orderby x * x + y * y
            select point + new Point2(x * Resolution, y * Resolution);
        foreach (var other in nearestFirst)
            if (Distances.ClearanceAt(other) >= MinClearance && double.IsFinite(CostOfLeaving(point, other)))
                return other;
        return null;
    }

    /// <summary>Cuts the corners that cost more than a straight leg does.</summary>
    /// <returns>Null if the robot does not fit along the points.</returns>
    public GlobalPath? Shortcut(IReadOnlyList<Point2> points)
    {
        List<Point2> corners = [points[0]];
        var from = 0;
        while (from < points.Count - 1)
        {
            var furthest = FurthestShortcut(points, from);
            if (furthest == from)
                return null;
            corners.Add(points[furthest]);
            from = furthest;
        }
        return new(corners);
    }

    /// <summary>The last point to which a straight leg costs no more than going through those between.</summary>
    private int FurthestShortcut(IReadOnlyList<Point2> points, int from)
    {
        var along = LegCost(from, from + 1);
        var furthest = double.IsFinite(along) ? from + 1 : from;
        for (var to = from + 2; to < points.Count && (points[to] - points[from]).Length <= Parameters.MaxShortcut; to++)
        {
            along += LegCost(to - 1, to);
            var direct = LegCost(from, to);
            if (double.IsFinite(direct) && direct <= along + Parameters.ShortcutTolerance)
                furthest = to;
        }
        return furthest;

        double LegCost(int first, int last) =>
            first == 0 ? CostOfLeaving(points[0], points[last]) : CostOf(points[first], points[last]);
    }

    private double CostOf(Point2 from, Point2 to, double minClearanceAtStart)
    {
        var leg = to - from;
        var length = leg.Length;
        var parts = (int)(length / (2 * Resolution)) + 1;
        var inflationCost = 0.0;
        for (var part = 0; part < parts; part++)
        {
            var fraction = (part + 0.5) / parts;
            var clearance = Distances.ClearanceAt(from + fraction * leg);
            if (clearance >= freeClearance)
                continue;
            if (clearance < double.Min(MinClearance, minClearanceAtStart + EscapeRate * fraction * length))
                return double.PositiveInfinity;
            var tightness = (freeClearance - clearance) / Parameters.InflationDistance;
            inflationCost += MaxInflationCost * tightness * tightness;
        }
        return length * (1 + inflationCost / parts);
    }
}
