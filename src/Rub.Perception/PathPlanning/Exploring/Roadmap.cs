using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// The blocks of the planning grid that a robot can get to, over floor that was seen or is guessed, and the legs
/// between them. A tour needs the distances from dozens of places, so legs are checked once and have whole-number
/// lengths, which Dial's buckets sort. Node 0 is the robot. It is immutable.
/// </summary>
internal sealed class Roadmap
{
    // Lengths are in such parts of a block's side.
    private const int Straight = 10, Diagonal = 14, Buckets = 64;

    // The robot is joined to the blocks this many off, as a search joins it.
    private const int JoinRadius = 2;

    private static readonly (int Across, int Up)[] Steps =
        [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];

    private readonly Costmap costmap;
    private readonly FloorGrid floor;
    private readonly List<Node> nodes = [];

    // Each node's legs follow those of the one before.
    private readonly List<(int To, int Length)> legs = [];
    private readonly List<int> firstLeg = [0];

    // By block: its node; 0 if it has none yet, and -1 if the robot cannot stand there.
    private readonly int[] nodeOf;

    public Roadmap(Costmap costmap, FloorGrid floor, Point2 start)
    {
        this.costmap = costmap;
        this.floor = floor;
        nodeOf = new int[Distances.BlocksAcross * Distances.BlocksUp];
        var (column, row) = BlockOf(start);
        nodes.Add(new(start, Distances.ClearanceAt(start), column, row, IsSeen: true));
        for (var up = -JoinRadius; up <= JoinRadius; up++)
            for (var across = -JoinRadius; across <= JoinRadius; across++)
                if (Candidate(column + across, row + up) is { } near
                    && double.IsFinite(costmap.CostOfLeaving(start, near.Point)))
                    legs.Add((NumberOf(near), 1 + (int)((near.Point - start).Length / Unit)));
        for (var at = 1; at < nodes.Count; at++)
        {
            firstLeg.Add(legs.Count);
            Link(nodes[at]);
        }
        firstLeg.Add(legs.Count);
        FromRobot = DistancesFrom(0);
    }

    public int Count => nodes.Count;

    /// <inheritdoc cref="DistancesFrom"/>
    public float[] FromRobot { get; }

    private DistanceField Distances => costmap.Distances;

    private double Unit => Distances.BlockSide / Straight;

    public Node this[int node] => nodes[node];

    /// <summary>The nodes of the blocks round a point that are within so many metres of it.</summary>
    public IEnumerable<int> Near(Point2 point, double distance)
    {
        var (column, row) = BlockOf(point);
        var reach = (int)(distance / Distances.BlockSide) + 1;
        for (var y = int.Max(0, row - reach); y <= int.Min(Distances.BlocksUp - 1, row + reach); y++)
            for (var x = int.Max(0, column - reach); x <= int.Min(Distances.BlocksAcross - 1, column + reach); x++)
                if (nodeOf[y * Distances.BlocksAcross + x] is > 0 and var node
                    && (nodes[node].Point - point).Length <= distance)
                    yield return node;
    }

    /// <returns>Null if none is within so many metres, with no wall between.</returns>
    public int? Nearest(Point2 point, double distance) => Near(point, distance)
        .OrderBy(node => (nodes[node].Point - point).Length)
        .Select(node => (int?)node)
        .FirstOrDefault(node => floor.IsClear(nodes[node!.Value].Point, point));

    /// <summary>In metres, by node. Guessed floor counts for more than its length. No leg leads to the robot.</summary>
    public float[] DistancesFrom(int source) => Search(source, null);

    /// <summary>The nodes of a shortest way, with both ends.</summary>
    public List<int> Way(int from, int to)
    {
        var parents = new int[Count];
        Search(from, parents, to);
        List<int> way = [to];
        while (way[^1] != from)
            way.Add(parents[way[^1]]);
        way.Reverse();
        return way;
    }

    /// <summary>The points of a way, with one more wherever the robot must swing out between two.</summary>
    public List<Point2> PointsOf(List<int> way)
    {
        List<Point2> points = [nodes[way[0]].Point];
        foreach (var (from, to) in way.Zip(way.Skip(1)))
        {
            if (from > 0 && !double.IsFinite(costmap.CostOf(nodes[from].Point, nodes[to].Point)))
                points.Add(costmap.ViaPoint(nodes[from].Point, nodes[to].Point));
            points.Add(nodes[to].Point);
        }
        return points;
    }

    private float[] Search(int source, int[]? parents, int until = -1)
    {
        var lengths = new int[Count];
        lengths.AsSpan().Fill(int.MaxValue);
        lengths[source] = 0;
        var buckets = new List<int>[Buckets];
        foreach (ref var bucket in buckets.AsSpan())
            bucket = [];
        buckets[0].Add(source);
        for (int length = 0, waiting = 1; waiting > 0 && (until < 0 || length <= lengths[until]); length++)
        {
            var bucket = buckets[length % Buckets];
            foreach (var node in bucket)
                for (var leg = firstLeg[node]; leg < firstLeg[node + 1] && lengths[node] == length; leg++)
                {
                    var (to, more) = legs[leg];
                    if (length + more >= lengths[to])
                        continue;
                    lengths[to] = length + more;
                    parents?[to] = node;
                    buckets[(length + more) % Buckets].Add(to);
                    waiting++;
                }
            waiting -= bucket.Count;
            bucket.Clear();
        }
        var unit = (float)Unit;
        return Array.ConvertAll(lengths, length => length == int.MaxValue ? float.PositiveInfinity : unit * length);
    }

    private (int Column, int Row) BlockOf(Point2 point)
    {
        var (column, row) = Distances.Layout.CellOf(point);
        return (column / DistanceTile.BlockSide, row / DistanceTile.BlockSide);
    }

    private void Link(in Node node)
    {
        foreach (var (across, up) in Steps)
        {
            if (Candidate(node.Column + across, node.Row + up) is not { } next || !Joins(node, next))
                continue;
            var length = across == 0 || up == 0 ? Straight : Diagonal;
            var weight = node.IsSeen && next.IsSeen ? 1 : ExplorationParameters.Default.GuessWeight;
            legs.Add((NumberOf(next), (int)(weight * length)));
        }
    }

    private bool Joins(in Node one, in Node other)
    {
        if (!(one.IsSeen && other.IsSeen) && floor[0.5 * (one.Point + other.Point)] == Floor.GuessedWall)
            return false;
        var spare = double.Min(one.Clearance, other.Clearance) - (other.Point - one.Point).Length / 2;
        return spare >= costmap.MinClearance || double.IsFinite(costmap.CostSwinging(one.Point, other.Point));
    }

    /// <returns>Null if the robot cannot stand in that block.</returns>
    private Node? Candidate(int column, int row)
    {
        if (column < 1 || row < 1 || column >= Distances.BlocksAcross - 1 || row >= Distances.BlocksUp - 1)
            return null;
        ref var number = ref nodeOf[row * Distances.BlocksAcross + column];
        if (number != 0)
            return number > 0 ? nodes[number] : null;
        var block = Distances.BlockAt(column, row);
        var state = floor[block.ClearestPoint];
        var isFloor = state is Floor.Seen or Floor.Guessed || floor.IsFrontier(floor.IndexOf(block.ClearestPoint));
        if (isFloor && block.Clearance >= costmap.MinClearance)
            return new(block.ClearestPoint, block.Clearance, column, row, state == Floor.Seen);
        number = -1;
        return null;
    }

    private int NumberOf(in Node node)
    {
        ref var number = ref nodeOf[node.Row * Distances.BlocksAcross + node.Column];
        if (number == 0)
        {
            number = nodes.Count;
            nodes.Add(node);
        }
        return number;
    }

    /// <param name="Column">With <paramref name="Row"/>, of its block.</param>
    /// <param name="IsSeen">It is on floor that was seen, and is not only guessed.</param>
    internal readonly record struct Node(Point2 Point, double Clearance, int Column, int Row, bool IsSeen);
}
