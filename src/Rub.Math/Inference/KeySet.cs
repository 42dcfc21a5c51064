using Rub.Math.Collections;
using Rub.Math.Factors;

namespace Rub.Math.Inference;

/// <summary>Numbers keys in the order they are added. Clearing is free, so one set serves a thread for good.</summary>
internal sealed class KeySet
{
    // By family, then by the key's index. An entry counts only if keys confirms it, which is why neither is ever wiped.
    private int[][] numbers = [];
    private Key[] keys = new Key[256];

    public int Count { get; private set; }

    public ReadOnlySpan<Key> Keys => keys.AsSpan(0, Count);

    public Key this[int index] => keys[index];

    public void Clear() => Count = 0;

    public bool Contains(Key key) => IndexOf(key) >= 0;

    public bool ContainsAny(ReadOnlySpan<Key> others)
    {
        foreach (var key in others)
            if (Contains(key))
                return true;
        return false;
    }

    /// <summary>The key's number, or −1.</summary>
    public int IndexOf(Key key)
    {
        if (key.FamilyNumber >= numbers.Length || numbers[key.FamilyNumber] is not { } family || (uint)key.Index >= (uint)family.Length)
            return -1;
        var index = family[key.Index];
        return index < Count && keys[index] == key ? index : -1;
    }

    /// <summary>The key's number, new or old.</summary>
    public int Add(Key key)
    {
        var index = IndexOf(key);
        if (index >= 0)
            return index;
        Buffers.Grow(ref numbers, key.FamilyNumber + 1);
        ref var family = ref numbers[key.FamilyNumber];
        family ??= [];
        Buffers.Grow(ref family, key.Index + 1);
        Buffers.Grow(ref keys, Count + 1);
        keys[Count] = key;
        return family[key.Index] = Count++;
    }
}
