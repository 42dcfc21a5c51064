using System.Runtime.CompilerServices;

namespace Rub.Math.Collections;

/// <summary>
/// Sorts numbered items into numbered lists, each in the order of adding, with no allocation once warm.
/// </summary>
internal sealed class Buckets
{
    private int[] first = [], last = [], counts = [], next = [];

    public void Reset(int buckets, int items)
    {
        Buffers.Fill(ref first, buckets, -1);
        Buffers.Fill(ref counts, buckets, 0);
        Buffers.Grow(ref last, buckets);
        Buffers.Grow(ref next, items);
    }

    /// <summary>An item may be in one bucket only.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int bucket, int item)
    {
        if (counts[bucket]++ == 0)
            first[bucket] = item;
        else
            next[last[bucket]] = item;
        last[bucket] = item;
        next[item] = -1;
    }

    public int CountOf(int bucket) => counts[bucket];

    public Cursor this[int bucket] => new(next, first[bucket]);

    public struct Cursor(int[] next, int upcoming)
    {
        public int Current { get; private set; }

        public readonly Cursor GetEnumerator() => this;

        public bool MoveNext()
        {
            if (upcoming < 0)
                return false;
            Current = upcoming;
            upcoming = next[upcoming];
            return true;
        }
    }
}
