using System.Runtime.InteropServices;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// Stacks blocks of rows in a clique's columns, sorted by their first column so that reflections skip the zeros.
/// </summary>
internal sealed unsafe class RowStack
{
    private readonly List<RowBlock> blocks = [];
    private int* positions;
    private int size;

    public int Count { get; private set; }

    public double* Rows { get; private set; }

    /// <summary>For each column, how many rows have begun by then.</summary>
    public int* Active { get; private set; }

    /// <summary>In the order in which they were added.</summary>
    public ReadOnlySpan<RowBlock> Blocks => CollectionsMarshal.AsSpan(blocks);

    /// <summary>Where each of the blocks' rows went.</summary>
    public ReadOnlySpan<int> Positions => new(positions, Count);

    public void Clear()
    {
        blocks.Clear();
        Count = 0;
    }

    public void Add(in RowBlock block)
    {
        blocks.Add(block);
        Count += block.Count;
    }

    /// <param name="readableFrom">From this column on, even a row that begins later is filled with zeros.</param>
    public void Arrange(ColumnLayout layout, Scratch scratch, int readableFrom)
    {
        size = layout.Size;
        var stride = DenseKernels.Stride(size);
        var map = scratch.TakeIntegers(size + 1);
        var starts = scratch.TakeIntegers(Count);
        positions = scratch.TakeIntegers(Count);
        Active = scratch.TakeIntegers(size + 1);
        Rows = scratch.Take(checked(Count * stride));

        FindStarts(layout, map, starts);
        new Span<int>(Active, size + 1).Clear();
        for (var row = 0; row < Count; row++)
            Active[starts[row]]++;
        for (int column = 0, before = 0; column <= size; column++)
        {
            var beginning = Active[column];
            Active[column] = before;
            before += beginning;
        }
        for (var row = 0; row < Count; row++)
        {
            positions[row] = Active[starts[row]]++;
            var from = int.Min(starts[row], readableFrom) & ~(DenseKernels.Padding - 1);
            new Span<double>(Rows + positions[row] * stride + from, stride - from).Clear();
        }

        var next = positions;
        foreach (ref readonly var block in Blocks)
        {
            Scatter(block, layout.Map(block.Keys, map), map, next, stride);
            next += block.Count;
        }
    }

    /// <summary>Of a column of the arranged stack.</summary>
    public double SquaredLength(int column)
    {
        var sum = 0.0;
        var stride = DenseKernels.Stride(size);
        for (var row = 0; row < Active[column]; row++)
            sum += Rows[row * stride + column] * Rows[row * stride + column];
        return sum;
    }

    private void FindStarts(ColumnLayout layout, int* map, int* starts)
    {
        foreach (ref readonly var block in Blocks)
        {
            // From here on, map[i] is the lowest target of any column from i on.
            for (var column = layout.Map(block.Keys, map) - 1; column >= 0; column--)
                map[column] = int.Min(map[column], map[column + 1]);
            for (var row = 0; row < block.Count; row++)
            {
                var first = block.IsTriangular ? row : 0;
                *starts++ = block.IsZero(row) ? size : map[first];
            }
        }
    }

    private void Scatter(in RowBlock block, int columns, int* map, int* targetRows, int stride)
    {
        fixed (double* array = block.Array)
        {
            var source = (array is null ? block.Pointer : array) + block.Offset;
            for (var row = 0; row < block.Count; row++, source += block.Stride)
            {
                var target = Rows + targetRows[row] * stride;
                var first = block.IsTriangular ? row : 0;
                for (var column = block.IsZero(row) ? columns : first; column < columns; column++)
                    target[map[column]] = source[column];
                target[size] = block.Rhs is { } rhs ? rhs[rhs.Length - block.Count + row] : source[columns];
            }
        }
    }
}
