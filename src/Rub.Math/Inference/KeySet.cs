using System.Runtime.CompilerServices;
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
        var all = numbers;
        if ((uint)key.FamilyNumber >= (uint)all.Length)
            return -1;
        var family = all[key.FamilyNumber];
        if ((uint)key.Index >= (uint)family.Length)
            return -1;
        var index = family[key.Index];
        return index < Count && keys[index] == key ? index : -1;
    }

    /// <summary>The key's number, new or old.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Add(Key key) => IndexOf(key) is >= 0 and var index ? index : AddNew(key);

    /// <summary>For a key that is not there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int AddNew(Key key)
    {
        if (key.FamilyNumber >= numbers.Length || key.Index >= numbers[key.FamilyNumber].Length || Count == keys.Length)
            MakeRoom(key);
        keys[Count] = key;
        return numbers[key.FamilyNumber][key.Index] = Count++;
    }

    private void MakeRoom(Key key)
    {
        while (numbers.Length <= key.FamilyNumber)
            numbers = [.. numbers, []];
        Buffers.Grow(ref numbers[key.FamilyNumber], key.Index + 1);
        Buffers.Grow(ref keys, Count + 1);
    }
}
