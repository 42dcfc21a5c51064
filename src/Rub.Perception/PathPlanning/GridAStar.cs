using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Weighted A* over the distance field's blocks, each at its clearest point: that is 64 times fewer nodes than cells,
/// and still finds a narrow door. Weights steer a search to another path. It keeps its memory between plans, and is for
/// one thread.
/// </summary>
internal sealed class GridAStar
{
    /// <summary>What a metre counts for where the laser has not looked, since there may be walls.</summary>
    public const float UnknownSpaceWeight = 1.3f;

    // In blocks: the start and the end are joined to those this near.
    private const int JoinRadius = 2;

    private const int BlocksInTile = DistanceTile.Side / DistanceTile.BlockSide;

    private readonly PriorityQueue<int, float> open = new();
    private Node[] nodes = [];
    private Costmap costmap = null!;
    private OscillationPenalty penalty = OscillationPenalty.None;
    private int across;
    private bool isExhausted;
    private (Point2 End, double Weight) heuristic;

    private DistanceField Distances => costmap.Distances;

    /// <summary>Starts a plan, with no weights but those on unknown space and on some gaps.</summary>
    public void Reset(Costmap costmap, OscillationPenalty penalty)
    {
        var known = this.costmap?.MinClearance == costmap.MinClearance ? Distances : null;
        this.costmap = costmap;
        this.penalty = penalty;
        across = Distances.BlocksAcross;
        isExhausted = false;
        if (nodes.Length != across * Distances.BlocksUp)
            nodes = new Node[across * Distances.BlocksUp];
        for (var row = 0; row < Distances.BlocksUp / BlocksInTile; row++)
            for (var column = 0; column < across / BlocksInTile; column++)
                if (!Distances.HasTileOf(known, column, row))
                    ReadTile(column * BlocksInTile, row * BlocksInTile);
        MeasureFromWalls();
        ResetWeights();
    }

    public void ResetWeights()
    {
        foreach (ref var node in nodes.AsSpan())
            node.Weight = node.IsObserved ? 1 : UnknownSpaceWeight;
        foreach (var (point, weight) in penalty.Weights)
            WeighNear([point], PathPlanningParameters.Default.GapRadius, weight);
    }

    /// <summary>Sets the weight within so many metres of some points, but never lowers one that is high.</summary>
    public void WeighNear(IEnumerable<Point2> points, double distance, float weight)
    {
        foreach (var point in points)
            foreach (var at in Near(point, (int)(distance / Distances.BlockSide)))
                nodes[at].Weight = nodes[at].Weight > UnknownSpaceWeight ? float.Max(nodes[at].Weight, weight) : weight;
    }

    /// <summary>Whether some points pass into unknown space where no known wall is within so many metres.</summary>
    public bool EntersUnknownFromOpenSpace(IEnumerable<Point2> points, double distance)
    {
        var wasOpenSpace = false;
        foreach (var at in points.SelectMany(point => Near(point, 0)))
        {
            if (wasOpenSpace && !nodes[at].IsObserved)
                return true;
            wasOpenSpace = IsOpenSpace(nodes[at], distance);
        }
        return false;
    }

    /// <summary>
    /// Weighs open space: what was observed, and has no known wall within so many metres. Unknown space is not weighed,
    /// so the cheapest path follows a wall for as far as that is known, and further as more of it comes into view.
    /// </summary>
    /// <returns>Whether any of the points is in open space.</returns>
    public bool WeighOpenSpace(double distance, float weight, IEnumerable<Point2> points)
    {
        foreach (ref var node in nodes.AsSpan())
            if (IsOpenSpace(node, distance))
                node.Weight = weight;
        return points.SelectMany(point => Near(point, 0)).Any(at => nodes[at].Weight == weight);
    }

    /// <summary>It visits each block at most once, which bounds the time to find that there is no path.</summary>
    /// <param name="heuristicWeight">Above 1 it visits far fewer, and a path may cost so many times the least.</param>
    /// <returns>The points from the start to the end; null if they are not joined.</returns>
    public List<Point2>? Search(Point2 start, Point2 end, double heuristicWeight)
    {
        Begin(start, end, heuristicWeight);
        var exits = FreeNodesNear(end)
            .Select(at => (At: at, Cost: nodes[at].Weight * costmap.CostOf(nodes[at].Point, end)))
            .Where(exit => double.IsFinite(exit.Cost))
            .ToDictionary();
        var maxExitHeuristic = heuristicWeight * (JoinRadius + 1) * Distances.BlockSide * double.Sqrt(2);
        var bestExit = -1;
        var bestCost = double.PositiveInfinity;
        while (exits.Count > 0 && open.TryDequeue(out var at, out var bound) && bound < bestCost)
        {
            ref var node = ref nodes[at];
            if (node.IsClosed)
                continue;
            node.IsClosed = true;
            var mayBeExit = bound - node.Cost <= maxExitHeuristic;
            if (mayBeExit && exits.TryGetValue(at, out var rest) && node.Cost + rest < bestCost)
            {
                bestExit = at;
                bestCost = node.Cost + rest;
            }
            Expand(at);
        }
        isExhausted = bestExit < 0 && exits.Count > 0;
        return bestExit < 0 ? null : Backtrack(start, bestExit, end);
    }

    /// <summary>Dijkstra's search for the nearest of many ends.</summary>
    /// <returns>The points from the start to that; null if it gets to none.</returns>
    public List<Point2>? SearchNearest(Point2 start, Predicate<Point2> isEnd)
    {
        Begin(start, start, heuristicWeight: 0);
        while (open.TryDequeue(out var at, out _))
        {
            if (nodes[at].IsClosed)
                continue;
            nodes[at].IsClosed = true;
            if (isEnd(nodes[at].Point))
                return Backtrack(start, at, nodes[at].Point)[..^1];
            Expand(at);
        }
        return null;
    }

    /// <summary>Whether the last search, which failed, went everywhere that it could, and not near a point.</summary>
    public bool IsUnreachable(Point2 point) => isExhausted && !Near(point, 1).Any(at => nodes[at].IsClosed);

    private void ReadTile(int left, int bottom)
    {
        for (var row = bottom; row < bottom + BlocksInTile; row++)
            for (var column = left; column < left + BlocksInTile; column++)
            {
                var block = Distances.BlockAt(column, row);
                // The rim is closed, so every free node has all its neighbours.
                var isRim = column == 0 || row == 0 || column == across - 1 || row == Distances.BlocksUp - 1;
                nodes[row * across + column] = new()
                {
                    Point = block.ClearestPoint,
                    IsObserved = block.IsObserved,
                    HasWall = block.HasWall,
                    Clearance = isRim || block.Clearance < costmap.MinClearance ? 0 : (float)block.Clearance,
                };
            }
    }

    private void Begin(Point2 start, Point2 end, double heuristicWeight)
    {
        heuristic = (end, heuristicWeight);
        foreach (ref var node in nodes.AsSpan())
        {
            node.Cost = float.PositiveInfinity;
            node.IsClosed = false;
        }
        open.Clear();
        foreach (var at in FreeNodesNear(start))
            Relax(at, -1, nodes[at].Weight * costmap.CostOfLeaving(start, nodes[at].Point));
    }

    private bool IsOpenSpace(in Node node, double distance) =>
        node.IsObserved && node.FromWall * Distances.BlockSide > distance;

    private void Expand(int at)
    {
        ref var node = ref nodes[at];
        ReadOnlySpan<int> neighbours = [1, -1, across, -across, across + 1, across - 1, 1 - across, -1 - across];
        foreach (var step in neighbours)
        {
            ref var next = ref nodes[at + step];
            if (next.IsClosed || next.Clearance == 0)
                continue;
            var length = (next.Point - node.Point).Length;
            var weight = (node.Weight + next.Weight) / 2;
            if (node.Cost + weight * length >= next.Cost)
                continue;
            var isFree = costmap.IsFreeOfCost(float.MinNative(node.Clearance, next.Clearance), length);
            var cost = isFree ? length : costmap.CostSwinging(node.Point, next.Point);
            Relax(at + step, at, node.Cost + weight * cost);
        }
    }

    private void Relax(int at, int parent, double cost)
    {
        ref var node = ref nodes[at];
        if (cost >= node.Cost)
            return;
        node.Cost = (float)cost;
        node.Parent = parent;
        open.Enqueue(at, (float)(cost + heuristic.Weight * (heuristic.End - node.Point).Length));
    }

    private List<Point2> Backtrack(Point2 start, int last, Point2 end)
    {
        List<Point2> points = [end];
        for (var at = last; at >= 0; at = nodes[at].Parent)
        {
            var point = nodes[at].Point;
            var parent = nodes[at].Parent;
            points.Add(point);
            if (parent >= 0 && !double.IsFinite(costmap.CostOf(nodes[parent].Point, point)))
                points.Add(costmap.ViaPoint(nodes[parent].Point, point));
        }
        points.Add(start);
        points.Reverse();
        return points;
    }

    private IEnumerable<int> FreeNodesNear(Point2 point) =>
        Near(point, JoinRadius).Where(at => nodes[at].Clearance > 0);

    /// <summary>The nodes within so many blocks along each axis.</summary>
    private IEnumerable<int> Near(Point2 point, int blocks)
    {
        var cell = Distances.Layout.CellOf(point);
        var column = cell.Column / DistanceTile.BlockSide;
        var row = cell.Row / DistanceTile.BlockSide;
        for (var y = int.Max(0, row - blocks); y < Distances.BlocksUp && y - blocks <= row; y++)
            for (var x = int.Max(0, column - blocks); x < across && x - blocks <= column; x++)
                yield return y * across + x;
    }

    /// <summary>A chamfer distance, in two passes. It runs over the rim into the next row, far from walls.</summary>
    private void MeasureFromWalls()
    {
        foreach (ref var node in nodes.AsSpan())
            node.FromWall = node.HasWall ? 0 : float.PositiveInfinity;
        foreach (var sense in (ReadOnlySpan<int>)[1, -1])
            for (var done = across + 1; done < nodes.Length; done++)
            {
                var at = sense > 0 ? done : nodes.Length - 1 - done;
                var below = at - sense * across;
                var straight = float.MinNative(nodes[at - sense].FromWall, nodes[below].FromWall) + 1;
                var diagonal = float.MinNative(nodes[below - 1].FromWall, nodes[below + 1].FromWall) + 1.414f;
                nodes[at].FromWall = float.MinNative(nodes[at].FromWall, float.MinNative(straight, diagonal));
            }
    }

    private struct Node
    {
        public Point2 Point;

        // Zero where the robot does not fit.
        public float Clearance;

        // In blocks.
        public float FromWall;
        public float Weight, Cost;
        public int Parent;
        public bool IsObserved, HasWall, IsClosed;
    }
}
