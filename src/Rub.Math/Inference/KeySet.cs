using System.Runtime.CompilerServices;
using Rub.Math.Factors;

namespace Rub.Math.Inference;

/// <summary>
/// Numbers keys in the order they are added. Clearing is free, so one set serves a thread for good. Its size follows the most
/// keys that it has held, however high their indices.
/// </summary>
internal sealed class KeySet
{
    // Keeps the families apart in the table. Within one, neighbours stay side by side.
    private const int FamilySpread = 0x9E37;

    // A hash table of chains. A slot's entry counts only if keys confirms it, which is why nothing is ever wiped.
    private int[] firsts = new int[4096], next = new int[256];
    private Key[] keys = new Key[256];

    public int Count { get; private set; }

    public ReadOnlySpan<Key> Keys => keys.AsSpan(0, Count);

    public Key this[int index] => keys[index];

    public void Clear() => Count = 0;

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
        var slot = SlotOf(key);
        var first = firsts[slot];
        return first >= Count ? -1 : keys[first] == key ? first : Search(key, slot, first);
    }

    /// <summary>The key's number, new or old.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Add(Key key) => IndexOf(key) is >= 0 and var index ? index : AddNew(key);

    /// <summary>For a key that is not there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int AddNew(Key key)
    {
        if (Count == keys.Length)
            MakeRoom();
        var slot = SlotOf(key);
        var first = firsts[slot];
        next[Count] = first < Count && SlotOf(keys[first]) == slot ? first : -1;
        keys[Count] = key;
        return firsts[slot] = Count++;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int SlotOf(Key key) => (key.Index + key.FamilyNumber * FamilySpread) & (firsts.Length - 1);

    private int Search(Key key, int slot, int first)
    {
        var at = SlotOf(keys[first]) == slot ? next[first] : -1;
        while (at >= 0 && keys[at] != key)
            at = next[at];
        return at;
    }

    private void MakeRoom()
    {
        var held = keys;
        (keys, next) = (new Key[2 * held.Length], new int[2 * held.Length]);
        if (firsts.Length < 2 * keys.Length)
            firsts = new int[2 * keys.Length];
        Clear();
        foreach (var key in held)
            AddNew(key);
    }
}
