using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>Where a round robot fits, and what it minds. The searches keep to this.</summary>
internal sealed class Costmap
{
    // In metres. Beyond its radius a robot keeps a cell and one sigma of a step from the walls,
    // and it would like so much more.
    private const double MaxForSlip = 0.1, Comfort = 0.4;

    // What a metre counts for beyond its length, where the robot only just fits.
    private const double TightToll = 6;

    // A robot that is too near a wall must gain so much clearance in each metre.
    private const double Escape = 0.25;

    // In metres.
    private const double LongestShortcut = 3, Negligible = 0.01;

    private readonly double comfortable;

    private Costmap(DistanceField terrain, double least)
    {
        Distances = terrain;
        MinClearance = least;
        comfortable = double.Min(least + Comfort, terrain.MaxClearance);
    }

    public DistanceField Distances { get; }

    /// <summary>The clearance below which no way goes.</summary>
    public double MinClearance { get; }

    /// <param name="slip">The sigma of a step's shift.</param>
    public static Costmap WithMargin(DistanceField terrain, double radius, double slip) =>
        new(terrain, radius + terrain.Layout.Resolution + double.Min(slip, MaxForSlip));

    /// <summary>
    /// For getting out again: a gap that the robot only just came through may be drawn a cell narrower by now.
    /// </summary>
    public static Costmap Tight(DistanceField terrain, double radius) =>
        new(terrain, radius + terrain.Layout.Resolution / 2);

    /// <summary>Whether a leg between two points with so much clearance has nothing to mind.</summary>
    public bool IsFreeOfCost(double clearance, double length) => clearance - length / 2 >= comfortable;

    /// <summary>A straight leg's length with its toll; infinity if the robot does not fit.</summary>
    public double CostOf(Point2 from, Point2 to) => CostOf(from, to, MinClearance);

    /// <summary>
    /// For a leg that the robot does not fit along: the roomiest point across its middle, to go round a corner by.
    /// </summary>
    public Point2 ViaPoint(Point2 from, Point2 to)
    {
        var leg = to - from;
        var best = from + 0.5 * (to - from);
        var middle = best;
        var across = Distances.Layout.Resolution / leg.Length * new Point2(-leg.Y, leg.X);
        foreach (var cells in (ReadOnlySpan<int>)[1, -1, 2, -2, 3, -3, 4, -4])
            if (middle + cells * across is var other && Distances.ClearanceAt(other) > Distances.ClearanceAt(best))
                best = other;
        return best;
    }

    /// <summary>
    /// A leg's cost from a point that may be too near a wall already, as long as the leg leads away from that.
    /// </summary>
    public double CostOfLeaving(Point2 from, Point2 to) =>
        CostOf(from, to, Distances.ClearanceAt(from) - Distances.Layout.Resolution);

    /// <summary>
    /// The point if the robot fits there, or else the nearest that it could touch that from; null if there is none.
    /// </summary>
    public Point2? NearestFreePoint(Point2 point)
    {
        if (Distances.ClearanceAt(point) >= MinClearance)
            return point;
        var side = Distances.Layout.Resolution;
        var cells = (int)(MinClearance / Distances.Layout.Resolution);
        var near =
            from y in Enumerable.Range(-cells, 2 * cells + 1)
            from x in Enumerable.Range(-cells, 2 * cells + 1)
            where x * x + y * y <= cells * cells
            orderby x * x + y * y
            select point + new Point2(x * side, y * side);
        return near.Where(
            other => Distances.ClearanceAt(other) >= MinClearance && double.IsFinite(CostOfLeaving(point, other)))
            .Cast<Point2?>().FirstOrDefault();
    }

    /// <summary>Cuts the corners that cost more than a straight leg does.</summary>
    /// <returns>Null if the robot does not fit along the points.</returns>
    public GlobalPath? Shortcut(IReadOnlyList<Point2> points)
    {
        List<Point2> corners = [points[0]];
        for (var from = 0; from < points.Count - 1;)
        {
            var along = 0.0;
            var furthest = from;
            for (var to = from + 1;
                to == from + 1 || (to < points.Count && (points[to] - points[from]).Length <= LongestShortcut);
                to++)
            {
                along += Leg(to - 1, to);
                if ((to == from + 1 ? along : Leg(from, to)) is var direct
                    && double.IsFinite(direct)
                    && direct <= along + Negligible)
                    furthest = to;
            }
            if (furthest == from)
                return null;
            corners.Add(points[from = furthest]);
        }
        return new(corners);

        double Leg(int from, int to) =>
            from == 0 ? CostOfLeaving(points[0], points[to]) : CostOf(points[from], points[to]);
    }

    private double CostOf(Point2 from, Point2 to, double leastAtStart)
    {
        var leg = to - from;
        var toll = 0.0;
        var length = leg.Length;
        var parts = (int)(length / (2 * Distances.Layout.Resolution)) + 1;
        for (var part = 0; part < parts; part++)
        {
            var share = (part + 0.5) / parts;
            var clearance = Distances.ClearanceAt(from + share * leg);
            if (clearance >= comfortable)
                continue;
            if (clearance < double.Min(MinClearance, leastAtStart + Escape * share * length))
                return double.PositiveInfinity;
            var tightness = (comfortable - clearance) / Comfort;
            toll += TightToll * tightness * tightness;
        }
        return length * (1 + toll / parts);
    }
}
