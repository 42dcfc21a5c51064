using System.Runtime.CompilerServices;
using Rub.Math.Collections;
using Rub.Math.Factors;

namespace Rub.Math.Inference.Tree;

/// <summary>Lays variables side by side as the columns of a matrix.</summary>
internal sealed class ColumnLayout
{
    private readonly KeySet keys = new();
    private int[] columns = new int[256];

    public ReadOnlySpan<Key> Keys => keys.Keys;

    /// <summary>The scalar columns so far; a right-hand side comes next.</summary>
    public int Size { get; private set; }

    public void Reset(ReadOnlySpan<Key> first)
    {
        keys.Clear();
        Size = 0;
        Append(first);
    }

    /// <summary>Gives columns to those of the variables that have none yet.</summary>
    public void Append(ReadOnlySpan<Key> more)
    {
        Buffers.Grow(ref columns, keys.Count + more.Length);
        foreach (var key in more)
        {
            if (keys.Contains(key))
                continue;
            columns[keys.AddNew(key)] = Size;
            Size += key.Dimension;
        }
    }

    public bool Contains(Key key) => keys.Contains(key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int ColumnOf(Key key) => columns[keys.IndexOf(key)];

    /// <summary>The variable's place in <see cref="Keys"/>, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int NumberOf(Key key) => keys.IndexOf(key);

    public int ColumnAt(int number) => columns[number];

    /// <summary>Writes the column of each scalar of the variables, and then that of the right-hand side.</summary>
    /// <returns>How many scalars they have.</returns>
    public unsafe int Map(ReadOnlySpan<Key> some, int* map)
    {
        var count = 0;
        foreach (var key in some)
            for (int column = ColumnOf(key), end = column + key.Dimension; column < end; column++)
                map[count++] = column;
        map[count] = Size;
        return count;
    }
}
