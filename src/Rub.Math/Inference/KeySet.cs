using System.Runtime.CompilerServices;
using Rub.Math.Factors;

namespace Rub.Math.Inference;

/// <summary>
/// Numbers keys in the order they are added. Clearing is free, so one set serves a thread for good. Its size follows
/// the most keys that it has held, however high their indices.
/// </summary>
internal sealed class KeySet
{
    // Keeps the families apart in the table. Within one, neighbours stay side by side.
    private const int FamilySpread = 0x9E37;

    // A hash table of chains. A slot has its first key's number plus the origin, so raising the origin empties them
    // all.
    private int[] firsts = new int[4096], next = new int[256];
    private Key[] keys = new Key[256];
    private int origin = 1;

    public int Count { get; private set; }

    public ReadOnlySpan<Key> Keys => keys.AsSpan(0, Count);

    public Key this[int index] => keys[index];

    public void Clear()
    {
        origin = origin + Count;
        Count = 0;
        if (origin > int.MaxValue / 2)
        {
            firsts = new int[firsts.Length];
            origin = 1;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Contains(Key key) => IndexOf(key) >= 0;

    public bool ContainsAny(ReadOnlySpan<Key> others)
    {
        foreach (var key in others)
            if (Contains(key))
                return true;
        return false;
    }

    /// <summary>The key's number, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int IndexOf(Key key)
    {
        for (var at = firsts[SlotOf(key)] - origin; at >= 0; at = next[at])
            if (keys[at] == key)
                return at;
        return -1;
    }

    /// <summary>The key's number, new or old.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Add(Key key)
    {
        var index = IndexOf(key);
        return index >= 0 ? index : AddNew(key);
    }

    /// <summary>For a key that is not there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int AddNew(Key key)
    {
        if (Count == keys.Length)
            MakeRoom();
        ref var first = ref firsts[SlotOf(key)];
        next[Count] = first - origin;
        keys[Count] = key;
        first = origin + Count;
        return Count++;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int SlotOf(Key key) => (key.Index + key.FamilyNumber * FamilySpread) & (firsts.Length - 1);

    private void MakeRoom()
    {
        var held = keys;
        keys = new Key[2 * held.Length];
        next = new int[2 * held.Length];
        if (firsts.Length < 2 * keys.Length)
            firsts = new int[2 * keys.Length];
        Clear();
        foreach (var key in held)
            AddNew(key);
    }
}
