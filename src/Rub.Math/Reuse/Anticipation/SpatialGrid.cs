using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>
/// An immutable hash grid of poses or of landmarks. It indexes them by linearisation point, which is never far from the
/// estimate and moves only when the variable is eliminated anyway.
/// </summary>
internal sealed class SpatialGrid
{
    private const int BucketBits = 20;
    private const int MaxCellsAcross = 8;

    // A robot that stands still would fill one cell without end; closures to a few of those poses are as good as any.
    private const int MaxPosesInBucket = 128;

    private readonly PersistentArray<Key[]> buckets;
    private readonly double cellSize;
    private readonly bool holdsPoses;

    private SpatialGrid(PersistentArray<Key[]> buckets, double cellSize, bool holdsPoses)
    {
        this.buckets = buckets;
        this.cellSize = cellSize;
        this.holdsPoses = holdsPoses;
    }

    /// <summary>
    /// The grid with the new variables, fit for searches of this radius. It is built afresh only when the radius has
    /// doubled or shrunk to a quarter, and not at all while the radius is 0.
    /// </summary>
    public static SpatialGrid? Extend(
        SpatialGrid? grid, Belief belief, bool poses, double radius, ReadOnlySpan<Variable> added)
    {
        if (!double.IsNormal(radius))
            return null;
        if (grid is null || radius > grid.cellSize || radius < grid.cellSize / 8)
        {
            grid = new(default, 2 * radius, poses);
            var all = belief.Variables.ToArray();
            Array.Sort(all, (a, b) => Key.Compare(a.Key, b.Key));
            added = all;
        }
        return added.IsEmpty ? grid : grid.With(belief, Array.ConvertAll(added.ToArray(), variable => variable.Key));
    }

    /// <summary>
    /// An empty grid for searches of this radius, in which only the poses that are given to it are indexed.
    /// </summary>
    public static SpatialGrid OfPoses(double radius) => new(default, 2 * radius, holdsPoses: true);

    public SpatialGrid With(Belief belief, IEnumerable<Key> keys) => Change(belief, keys, arrive: true);

    /// <param name="belief">One that still has them.</param>
    public SpatialGrid Without(Belief belief, IEnumerable<Key> keys) => Change(belief, keys, arrive: false);

    /// <summary>The grid after some of a belief's variables get new linearisation points.</summary>
    public SpatialGrid Follow(Belief before, Variable[] moved)
    {
        List<Move> moves = [];
        foreach (ref readonly var variable in moved.AsSpan())
        {
            if (!Indexes(variable.Key))
                continue;
            var from = BucketOf(before.PointOf(variable.Key).Position);
            var to = BucketOf(variable.Value.Position);
            if (from == to)
                continue;
            // A grid of poses may have been given only some, and a full bucket drops others.
            var isIndexed = !holdsPoses || buckets[from].AsSpan().Contains(variable.Key);
            if (!isIndexed)
                continue;
            moves.Add(new(from, moves.Count, variable.Key, Arrives: false));
            moves.Add(new(to, moves.Count, variable.Key, Arrives: true));
        }
        return With(moves);
    }

    /// <param name="newest">The highest index that is wanted.</param>
    /// <returns>Null if the radius is too large for this grid, or if there are more than the count.</returns>
    public List<Key>? Near(
        Belief belief, Point3 centre, double radius, int maxCount = int.MaxValue, int newest = Key.MaxIndex)
    {
        // Both are false for NaN.
        var fitsCells = 2 * radius <= (MaxCellsAcross - 1) * cellSize;
        var isInRange = centre.Length < 1e15 * cellSize;
        if (!fitsCells || !isInRange)
            return null;
        var reach = new Point3(radius, radius, radius);
        var low = CellOf(centre - reach);
        var high = CellOf(centre + reach);
        List<int> visited = [];
        List<Key> near = [];
        for (var x = low.X; x <= high.X; x++)
            for (var y = low.Y; y <= high.Y; y++)
                for (var z = low.Z; z <= high.Z; z++)
                {
                    var bucket = Hash((x, y, z));
                    if (buckets[bucket] is not { } keys || visited.Contains(bucket))
                        continue;
                    visited.Add(bucket);
                    foreach (var key in keys)
                        if (key.Index <= newest && IsWithin(belief.PointOf(key), centre, radius))
                            near.Add(key);
                    if (near.Count > maxCount)
                        return null;
                }
        return near;
    }

    /// <summary>A landmark that was merged into another stays indexed until the grid is built afresh.</summary>
    private static bool IsWithin(in Value point, Point3 centre, double radius) =>
        point.Kind != ValueKind.None && (point.Position - centre).Length <= radius;

    private static int Hash((long X, long Y, long Z) cell)
    {
        var mixed = (ulong)cell.X * 0x9E3779B97F4A7C15
            + (ulong)cell.Y * 0xC2B2AE3D27D4EB4F
            + (ulong)cell.Z * 0x165667B19E3779F9;
        return (int)(mixed >> (64 - BucketBits));
    }

    private (long X, long Y, long Z) CellOf(Point3 position) =>
        (CellOf(position.X), CellOf(position.Y), CellOf(position.Z));

    private long CellOf(double coordinate) => (long)double.Round(coordinate / cellSize);

    private bool Indexes(Key key) => holdsPoses ? key.IsPose : key.IsLandmark;

    private int BucketOf(Point3 position) => Hash(CellOf(position));

    private SpatialGrid Change(Belief belief, IEnumerable<Key> keys, bool arrive)
    {
        List<Move> moves = [];
        foreach (var key in keys)
            if (Indexes(key) && belief.Contains(key))
                moves.Add(new(BucketOf(belief.PointOf(key).Position), moves.Count, key, arrive));
        return With(moves);
    }

    /// <summary>Copies each bucket once, however many of the moves touch it.</summary>
    private SpatialGrid With(List<Move> moves)
    {
        if (moves.Count == 0)
            return this;
        moves.Sort();
        var next = buckets;
        List<Key> keys = [];
        for (var i = 0; i < moves.Count;)
        {
            var bucket = moves[i].Bucket;
            keys.Clear();
            keys.AddRange(buckets[bucket].AsSpan());
            for (; i < moves.Count && moves[i].Bucket == bucket; i++)
                if (!moves[i].Arrives)
                    keys.Remove(moves[i].Key);
                // Settling may have moved a new variable here already.
                else if (!keys.Contains(moves[i].Key))
                    keys.Add(moves[i].Key);
            if (holdsPoses && keys.Count > MaxPosesInBucket)
                keys.RemoveRange(MaxPosesInBucket / 2, keys.Count - MaxPosesInBucket);
            next = keys.Count == 0 ? next.Clear(bucket, buckets) : next.Set(bucket, [.. keys], buckets);
        }
        return new(next, cellSize, holdsPoses);
    }

    private readonly record struct Move(int Bucket, int Order, Key Key, bool Arrives) : IComparable<Move>
    {
        public int CompareTo(Move other) => Bucket != other.Bucket ? Bucket - other.Bucket : Order - other.Order;
    }
}
