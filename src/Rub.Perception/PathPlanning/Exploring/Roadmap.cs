using System.Runtime.InteropServices;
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
    private const int Straight = 10, Diagonal = 14, Buckets = 128;

    // No leg may be as long as the ring of buckets.
    private const double MaxWeight = (Buckets - 1.0) / Diagonal;

    // The robot is joined to the blocks this many off, as a search joins it.
    private const int JoinRadius = 2;

    private static readonly (int Across, int Up)[] Steps =
        [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];

    private readonly Costmap costmap;
    private readonly FloorGrid floor;
    private readonly Func<int, double> weightAt;
    private readonly List<Node> nodes = [];

    // Each node's legs follow those of the one before.
    private readonly List<(int To, int Length)> legs = [];
    private readonly List<int> firstLeg = [0];

    // The blocks that have been read, after one that stands for none; and where each block of the grid is among them.
    private readonly List<Block> blocks = [default];
    private readonly int[] indices;

    /// <param name="weightAt">What a metre counts for in a square of the floor.</param>
    public Roadmap(Costmap costmap, FloorGrid floor, Point2 start, Func<int, double> weightAt)
    {
        this.weightAt = weightAt;
        this.costmap = costmap;
        this.floor = floor;
        indices = new int[Distances.BlocksAcross * Distances.BlocksUp];
        var (column, row) = BlockOf(start);
        nodes.Add(new(start, Distances.ClearanceAt(start), column, row, IsSeen: true, Weight: 1));
        for (var up = -JoinRadius; up <= JoinRadius; up++)
            for (var across = -JoinRadius; across <= JoinRadius; across++)
            {
                ref var near = ref BlockAt(column + across, row + up);
                var length = near.Node.Weight * (near.Node.Point - start).Length;
                if (near.IsFloor && double.IsFinite(costmap.CostOfLeaving(start, near.Node.Point)))
                    legs.Add((NumberOf(ref near), int.Min(1 + (int)(length / Unit), Buckets - 1)));
            }
        for (var at = 1; at < nodes.Count; at++)
        {
            firstLeg.Add(legs.Count);
            Link(at);
        }
        firstLeg.Add(legs.Count);
        FromRobot = DistancesFrom(0);
    }

    public int Count => nodes.Count;

    /// <inheritdoc cref="DistancesFrom"/>
    public float[] FromRobot { get; }

    private DistanceField Distances => costmap.Distances;

    private double Unit => Distances.BlockSide / Straight;

    public ref readonly Node this[int node] => ref CollectionsMarshal.AsSpan(nodes)[node];

    /// <summary>The nodes of the blocks round a point that are within so many metres of it.</summary>
    public IEnumerable<int> Near(Point2 point, double distance)
    {
        var (column, row) = BlockOf(point);
        var reach = (int)(distance / Distances.BlockSide) + 1;
        for (var y = int.Max(0, row - reach); y <= int.Min(Distances.BlocksUp - 1, row + reach); y++)
            for (var x = int.Max(0, column - reach); x <= int.Min(Distances.BlocksAcross - 1, column + reach); x++)
                if (blocks[indices[y * Distances.BlocksAcross + x]].Number is > 0 and var node
                    && (nodes[node].Point - point).Length <= distance)
                    yield return node;
    }

    /// <returns>Null if none is within so many metres, with no wall between.</returns>
    public int? Nearest(Point2 point, double distance) => Near(point, distance)
        .OrderBy(node => (nodes[node].Point - point).Length)
        .Select(node => (int?)node)
        .FirstOrDefault(node => floor.IsClear(nodes[node!.Value].Point, point));

    /// <summary>In weighted metres, by node. No leg leads to the robot.</summary>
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
        var legs = CollectionsMarshal.AsSpan(this.legs);
        var firstLeg = CollectionsMarshal.AsSpan(this.firstLeg);
        for (int length = 0, waiting = 1; waiting > 0 && (until < 0 || length <= lengths[until]); length++)
        {
            var bucket = buckets[length % Buckets];
            foreach (var node in CollectionsMarshal.AsSpan(bucket))
                foreach (var (to, more) in lengths[node] == length ? legs[firstLeg[node]..firstLeg[node + 1]] : [])
                {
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

    private void Link(int from)
    {
        var node = nodes[from];
        foreach (var (across, up) in Steps)
        {
            ref var block = ref BlockAt(node.Column + across, node.Row + up);
            if (!block.IsFloor)
                continue;
            // A node that has its legs has tried this one from the other end.
            var wasTried = block.Number > 0 && block.Number < from;
            var isJoined = wasTried ? HasLeg(block.Number, from) : Joins(node, block.Node);
            if (!isJoined)
                continue;
            var length = across == 0 || up == 0 ? Straight : Diagonal;
            legs.Add((NumberOf(ref block), (int)(length * (node.Weight + block.Node.Weight) / 2)));
        }
    }

    private bool HasLeg(int from, int to)
    {
        for (var leg = firstLeg[from]; leg < firstLeg[from + 1]; leg++)
            if (legs[leg].To == to)
                return true;
        return false;
    }

    private bool Joins(in Node one, in Node other)
    {
        var spare = double.Min(one.Clearance, other.Clearance) - (other.Point - one.Point).Length / 2;
        return spare >= costmap.MinClearance || double.IsFinite(costmap.CostSwinging(one.Point, other.Point));
    }

    /// <summary>It is read when it is first asked for. The rim is no floor, so every node has its neighbours.</summary>
    private ref Block BlockAt(int column, int row)
    {
        ref var index = ref indices[row * Distances.BlocksAcross + column];
        if (index == 0)
        {
            index = blocks.Count;
            blocks.Add(Read(column, row));
        }
        return ref CollectionsMarshal.AsSpan(blocks)[index];
    }

    private Block Read(int column, int row)
    {
        if (column == 0 || row == 0 || column == Distances.BlocksAcross - 1 || row == Distances.BlocksUp - 1)
            return default;
        var (point, clearance, _, _) = Distances.BlockAt(column, row);
        var cell = floor.IndexOf(point);
        var isSeen = floor.Cells[cell] == Floor.Seen;
        var isFloor = isSeen || floor.Cells[cell] == Floor.Guessed || floor.IsFrontier(cell);
        return new()
        {
            Node = new(point, clearance, column, row, isSeen, double.Min(weightAt(cell), MaxWeight)),
            IsFloor = isFloor && clearance >= costmap.MinClearance,
        };
    }

    private int NumberOf(ref Block block)
    {
        if (block.Number == 0)
        {
            block.Number = nodes.Count;
            nodes.Add(block.Node);
        }
        return block.Number;
    }

    private struct Block
    {
        public Node Node;
        public bool IsFloor;

        // 0 until a leg leads to it.
        public int Number;
    }

    /// <param name="Column">With <paramref name="Row"/>, of its block.</param>
    /// <param name="IsSeen">It is on floor that was seen, and is not only guessed.</param>
    /// <param name="Weight">What a metre counts for there.</param>
    internal readonly record struct Node(
        Point2 Point, double Clearance, int Column, int Row, bool IsSeen, double Weight);
}
