using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Searches the terrain's blocks for the cheapest way, each block at its roomiest point: that is 64 times fewer places
/// than cells, and still finds a narrow door. Tolls steer a search to another way.
/// It keeps its memory between plans, and is for one thread.
/// </summary>
internal sealed class GridAStar
{
    /// <summary>What a metre counts for where the laser has not looked, since there may be walls.</summary>
    public const float UnknownSpaceWeight = 1.3f;

    // In blocks: the start and the end are joined to those this near.
    private const int Joining = 2;

    private readonly PriorityQueue<int, float> open = new();
    private Node[] nodes = [];
    private Costmap passage = null!;
    private OscillationPenalty setbacks = new();
    private int across;
    private bool isExhausted;
    private (Point2 End, double Greed) aim;

    private DistanceField Terrain => passage.Distances;

    /// <summary>Starts a plan, with no tolls but those on the unseen and on some gaps.</summary>
    public void Reset(Costmap over, OscillationPenalty known)
    {
        (passage, setbacks, across) = (over, known, over.Distances.BlocksAcross);
        isExhausted = false;
        var count = across * Terrain.BlocksUp;
        if (nodes.Length != count)
            nodes = new Node[count];
        for (var (row, at) = (0, 0); row < Terrain.BlocksUp; row++)
            for (var column = 0; column < across; column++, at++)
            {
                var block = Terrain.BlockAt(column, row);
                // The rim is closed, so every open node has all its neighbours.
                var isRim = column == 0 || row == 0 || column == across - 1 || row == Terrain.BlocksUp - 1;
                var clearance = isRim ? 0 : Terrain.ClearanceAt(block.ClearestPoint);
                nodes[at] = new()
                {
                    Point = block.ClearestPoint,
                    IsSeen = block.IsObserved,
                    Clearance = clearance < over.MinClearance ? 0 : (float)clearance,
                    FromWall = block.HasWall ? 0 : float.PositiveInfinity,
                };
            }
        MeasureFromWalls();
        ResetWeights();
    }

    public void ResetWeights()
    {
        foreach (ref var node in nodes.AsSpan())
            node.Toll = node.IsSeen ? 1 : UnknownSpaceWeight;
        foreach (var (point, toll) in setbacks.Weights)
            WeighNear([point], OscillationPenalty.Radius, toll);
    }

    /// <summary>
    /// Sets the toll of all within so many metres of some points, but for what has a high one already.
    /// </summary>
    public void WeighNear(IEnumerable<Point2> points, double distance, float toll)
    {
        foreach (var point in points)
            foreach (var at in Near(point, (int)(distance / Terrain.BlockSide)))
                nodes[at].Toll = nodes[at].Toll > UnknownSpaceWeight ? float.Max(nodes[at].Toll, toll) : toll;
    }

    /// <summary>Whether some points pass into the unseen where no known wall is within so many metres.</summary>
    public bool EntersUnknownFromOpenSpace(IEnumerable<Point2> points, double distance)
    {
        var isInTheOpen = false;
        foreach (var at in points.SelectMany(point => Near(point, 0)))
        {
            if (isInTheOpen && !nodes[at].IsSeen)
                return true;
            isInTheOpen = IsOpen(nodes[at], distance);
        }
        return false;
    }

    /// <summary>
    /// Puts a toll on the open: what was seen, and has no known wall within so many metres. The unseen has none, so the
    /// cheapest way follows a wall for as far as that is known, and further as more of it comes into view.
    /// </summary>
    /// <returns>Whether any of the points is in the open.</returns>
    public bool WeighOpenSpace(double distance, float toll, IEnumerable<Point2> points)
    {
        foreach (ref var node in nodes.AsSpan())
            if (IsOpen(node, distance))
                node.Toll = toll;
        return points.SelectMany(point => Near(point, 0)).Any(at => nodes[at].Toll == toll);
    }

    /// <summary>A*. It visits each block at most once, which bounds the time to find that there is no way.</summary>
    /// <param name="greed">Above 1 it visits far fewer, and its way may cost up to so many times the least.</param>
    /// <returns>The points from the start to the end; null if they are not joined.</returns>
    public List<Point2>? Search(Point2 start, Point2 end, double greed)
    {
        aim = (end, greed);
        foreach (ref var node in nodes.AsSpan())
        {
            node.Cost = float.PositiveInfinity;
            node.IsDone = false;
        }
        open.Clear();
        foreach (var at in Near(start, Joining).Where(at => nodes[at].Clearance > 0))
            Reach(at, -1, nodes[at].Toll * passage.CostOfLeaving(start, nodes[at].Point));
        var exits = Near(end, Joining).Where(at => nodes[at].Clearance > 0)
            .Select(at => (At: at, Cost: nodes[at].Toll * passage.CostOf(nodes[at].Point, end)))
            .Where(exit => double.IsFinite(exit.Cost)).ToDictionary();
        var last = -1;
        var least = double.PositiveInfinity;
        var exitReach = greed * (Joining + 1) * Terrain.BlockSide * double.Sqrt(2);
        while (exits.Count > 0 && open.TryDequeue(out var at, out var bound) && bound < least)
        {
            ref var node = ref nodes[at];
            if (node.IsDone)
                continue;
            node.IsDone = true;
            if (bound - node.Cost <= exitReach && exits.TryGetValue(at, out var rest) && node.Cost + rest < least)
                (last, least) = (at, node.Cost + rest);
            Expand(at);
        }
        isExhausted = last < 0 && exits.Count > 0;
        return last < 0 ? null : Traced(start, last, end);
    }

    /// <summary>
    /// Whether the last search, which failed, has been everywhere that it could, and nowhere near a point.
    /// </summary>
    public bool IsUnreachable(Point2 point) => isExhausted && !Near(point, 1).Any(at => nodes[at].IsDone);

    private bool IsOpen(in Node node, double distance) => node.IsSeen && node.FromWall * Terrain.BlockSide > distance;

    private void Expand(int at)
    {
        ref var node = ref nodes[at];
        foreach (var step
            in (ReadOnlySpan<int>)[1, -1, across, -across, across + 1, across - 1, 1 - across, -1 - across])
        {
            ref var next = ref nodes[at + step];
            if (next.IsDone || next.Clearance == 0)
                continue;
            var length = (next.Point - node.Point).Length;
            var toll = (node.Toll + next.Toll) / 2;
            if (node.Cost + toll * length >= next.Cost)
                continue;
            var isRoomy = passage.IsFreeOfCost(float.MinNative(node.Clearance, next.Clearance), length);
            Reach(at + step, at, node.Cost + toll * (isRoomy ? length : CostNearWalls(node.Point, next.Point)));
        }
    }

    private double CostNearWalls(Point2 from, Point2 to)
    {
        var straight = passage.CostOf(from, to);
        if (double.IsFinite(straight))
            return straight;
        var bend = passage.ViaPoint(from, to);
        return passage.CostOf(from, bend) + passage.CostOf(bend, to);
    }

    private void Reach(int at, int from, double cost)
    {
        ref var node = ref nodes[at];
        if (cost >= node.Cost)
            return;
        node.Cost = (float)cost;
        node.From = from;
        open.Enqueue(at, (float)(cost + aim.Greed * (aim.End - node.Point).Length));
    }

    private List<Point2> Traced(Point2 start, int last, Point2 end)
    {
        List<Point2> points = [end];
        for (var at = last; at >= 0; at = nodes[at].From)
        {
            var point = nodes[at].Point;
            var before = nodes[at].From;
            points.Add(point);
            if (before >= 0 && !double.IsFinite(passage.CostOf(nodes[before].Point, point)))
                points.Add(passage.ViaPoint(nodes[before].Point, point));
        }
        points.Add(start);
        points.Reverse();
        return points;
    }

    /// <summary>The nodes within so many blocks along each axis.</summary>
    private IEnumerable<int> Near(Point2 point, int blocks)
    {
        var (column, row) = Terrain.Layout.CellOf(point);
        column = column / DistanceTile.BlockSide;
        row = row / DistanceTile.BlockSide;
        for (var y = int.Max(0, row - blocks); y < Terrain.BlocksUp && y - blocks <= row; y++)
            for (var x = int.Max(0, column - blocks); x < across && x - blocks <= column; x++)
                yield return y * across + x;
    }

    /// <summary>
    /// A chamfer distance, in two passes. It runs over the rim into the next row, where no wall is near.
    /// </summary>
    private void MeasureFromWalls()
    {
        foreach (var sense in (ReadOnlySpan<int>)[1, -1])
            for (var done = across + 1; done < nodes.Length; done++)
            {
                var at = sense > 0 ? done : nodes.Length - 1 - done;
                var below = at - sense * across;
                var straight = float.MinNative(nodes[at - sense].FromWall, nodes[below].FromWall) + 1;
                var slanting = float.MinNative(nodes[below - 1].FromWall, nodes[below + 1].FromWall) + 1.414f;
                nodes[at].FromWall = float.MinNative(nodes[at].FromWall, float.MinNative(straight, slanting));
            }
    }

    private struct Node
    {
        public Point2 Point;

        // Zero where the robot does not fit.
        public float Clearance;

        // In blocks.
        public float FromWall;
        public float Toll, Cost;
        public int From;
        public bool IsSeen, IsDone;
    }
}
