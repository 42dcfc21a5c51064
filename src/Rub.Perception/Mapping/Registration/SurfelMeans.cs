using System.Numerics;
using System.Runtime.CompilerServices;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// Averages the surfels that share a square and face the same way. Every keyframe and every search sends thousands
/// through here, so it has a table of its own, in which a dictionary's lookups would take most of the time.
/// </summary>
/// <param name="spacing">In metres: a square's side.</param>
/// <param name="expected">About how many means there will be.</param>
internal sealed class SurfelMeans(float spacing, int expected)
{
    private const int Directions = 5;

    // In the order in which they first came.
    private Sum[] sums = new Sum[int.Max(16, expected)];
    private int count;

    // Open addressing: a sum's number plus one. It is at most half full.
    private int[] slots = new int[SlotsFor(int.Max(16, expected))];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Vector2 point, Vector2 normal, float weight)
    {
        var key = SurfelCloud.CellOf(point, spacing) * Directions + DirectionOf(normal);
        var number = SlotOf(key) - 1;
        if (number < 0)
            number = Begin(key);
        ref var sum = ref sums[number];
        sum.Point += weight * point;
        sum.Normal += weight * normal;
        sum.Weight += weight;
    }

    public Surfel[] ToArray()
    {
        var means = new Surfel[count];
        for (var at = 0; at < means.Length; at++)
        {
            var (point, normal, weight) = (sums[at].Point, sums[at].Normal, sums[at].Weight);
            means[at] = new(point / weight, normal == Vector2.Zero ? normal : Vector2.Normalize(normal), weight);
        }
        return means;
    }

    private static int SlotsFor(int count) => (int)BitOperations.RoundUpToPowerOf2(2 * (uint)count);

    /// <summary>The half axis that a normal is nearest to, from 1; 0 for none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int DirectionOf(Vector2 normal)
    {
        if (normal == Vector2.Zero)
            return 0;
        if (float.Abs(normal.X) > float.Abs(normal.Y))
            return normal.X > 0 ? 1 : 2;
        return normal.Y > 0 ? 3 : 4;
    }

    /// <summary>The one that has a key, or else the empty one where it belongs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref int SlotOf(long key)
    {
        var at = (int)((ulong)key * 0x9E3779B97F4A7C15 >> 33) & (slots.Length - 1);
        while (slots[at] != 0 && sums[slots[at] - 1].Key != key)
            at = (at + 1) & (slots.Length - 1);
        return ref slots[at];
    }

    private int Begin(long key)
    {
        if (count == sums.Length)
        {
            Array.Resize(ref sums, 2 * count);
            slots = new int[SlotsFor(sums.Length)];
            for (var number = 0; number < count; number++)
                SlotOf(sums[number].Key) = number + 1;
        }
        sums[count].Key = key;
        SlotOf(key) = count + 1;
        return count++;
    }

    private struct Sum
    {
        public long Key;
        public Vector2 Point, Normal;
        public float Weight;
    }
}
