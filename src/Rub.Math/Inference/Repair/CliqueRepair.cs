using Rub.Math.Factors;
using Rub.Math.Inference.Elimination;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Repair;

/// <summary>What the added and the removed rows still say of a clique's separator, for its parent to take in.</summary>
internal readonly record struct RemainingRows(RowBlock Added, RowBlock Removed);

/// <summary>Reflects rows into one clique's R, and then takes others out of it by hyperbolic reflections.</summary>
internal sealed unsafe class CliqueRepair
{
    // A new variable's squared pivot against the information that its rows have in that column.
    private const double Undetermined = 1e-20;

    // The least share of a squared pivot that may remain when rows are taken out: any less, and too many digits have
    // cancelled.
    private const double MinRemainder = 1e-3;

    private readonly Scratch scratch = new();
    private Transformations? record;

    /// <summary>The clique's variables, and those that its rows bring along.</summary>
    public ColumnLayout Layout { get; } = new();

    public RowStack Added { get; } = new();

    public RowStack Removed { get; } = new();

    /// <summary>Starts on another tree. What was left over in the last is gone.</summary>
    public void Reset(Transformations? newRecord)
    {
        scratch.Reset();
        record = newRecord;
        Begin([]);
    }

    public void Begin(ReadOnlySpan<Key> keys)
    {
        Layout.Reset(keys);
        Added.Clear();
        Removed.Clear();
    }

    public void Stack(RowStack stack, in RowBlock rows)
    {
        Layout.Append(rows.Keys);
        if (rows.Count > 0)
            stack.Add(rows);
    }

    /// <param name="old">Null for a new leaf.</param>
    /// <returns>Null if the removed rows were nearly all that was known of something.</returns>
    /// <exception cref="UnsolvableException">A new variable is not determined.</exception>
    public Clique? Finish(in CliqueParts parts, Clique? old, out RemainingRows leftOver)
    {
        int size = Layout.Size, oldPivots = old?.Pivots ?? 0;
        var pivots = parts.FrontalCount == old?.FrontalCount
            ? oldPivots
            : Key.TotalDimension(parts.Keys.AsSpan(0, parts.FrontalCount));
        var clique = new Clique(
            parts, pivots, size, Widened(old, pivots, size), new double[pivots], MarginalForm.Stale);
        var none = new RowBlock
        {
            AllKeys = parts.Keys,
            FirstKey = parts.FrontalCount,
            Count = 0,
            Stride = clique.Stride,
            Offset = pivots,
        };
        leftOver = new(none, none);
        fixed (double* triangle = clique.Matrix)
        {
            if (Added.Count > 0 || pivots > oldPivots)
                leftOver = leftOver with { Added = Add(clique, old, triangle, none) };
            if (Removed.Count > 0)
            {
                if (Remove(clique, old, triangle, none) is not { } removed)
                    return null;
                leftOver = leftOver with { Removed = removed };
            }
            for (var row = 0; row < pivots; row++)
                clique.Rhs[row] = triangle[row * clique.Stride + size];
        }
        return clique;
    }

    /// <summary>A copy of [R S d] with zeros for the new rows and columns.</summary>
    public static double[] Widened(Clique? old, int pivots, int size)
    {
        var stride = DenseKernels.Stride(size);
        if (old is null)
            return new double[pivots * stride];
        var matrix = GC.AllocateUninitializedArray<double>(pivots * stride);
        var sameStride = stride == old.Stride;
        if (sameStride)
            old.Matrix.AsSpan(0, old.Pivots * stride).CopyTo(matrix);
        for (var row = 0; row < old.Pivots; row++)
        {
            var target = matrix.AsSpan(row * stride, stride);
            if (!sameStride)
            {
                old.Matrix.AsSpan(row * old.Stride, old.Stride).CopyTo(target);
                target[old.Stride..].Clear();
            }
            target[old.Size] = 0;
            target[size] = old.Rhs[row];
        }
        matrix.AsSpan(old.Pivots * stride).Clear();
        return matrix;
    }

    /// <param name="information">What the added rows had in each column from the first new one on.</param>
    /// <exception cref="UnsolvableException">A new variable is not determined.</exception>
    public static void RequireDetermined(Clique clique, double* triangle, int firstNew, double* information)
    {
        for (var row = firstNew; row < clique.Pivots; row++)
        {
            var pivot = triangle[row * (clique.Stride + 1)];
            // False for NaN too.
            var isDetermined = pivot * pivot > Undetermined * information[row - firstNew];
            if (!isDetermined)
                throw UnsolvableException.Undetermined(Clique.KeyOfColumn(clique.Keys, row));
        }
    }

    private RowBlock Add(Clique clique, Clique? old, double* triangle, in RowBlock none)
    {
        int stride = clique.Stride, oldPivots = old?.Pivots ?? 0;
        Added.Arrange(Layout, scratch, oldPivots);
        var information = InformationOfColumns(oldPivots, clique.Pivots, stride);
        var firstSlot = Reflect(Added, clique, old, triangle, sign: 1);
        RequireDetermined(clique, triangle, oldPivots, information);
        var isUsedUp = old is null && Added.Count <= clique.Pivots;
        return isUsedUp ? none : Rest(Added, clique, none with { FirstSlot = firstSlot });
    }

    private RowBlock? Remove(Clique clique, Clique? old, double* triangle, in RowBlock none)
    {
        var before = scratch.Take(clique.Pivots);
        for (var row = 0; row < clique.Pivots; row++)
            before[row] = triangle[row * (clique.Stride + 1)];
        Removed.Arrange(Layout, scratch, clique.Pivots);
        var firstSlot = Reflect(Removed, clique, old, triangle, sign: -1);
        for (var row = 0; row < clique.Pivots; row++)
        {
            var pivot = triangle[row * (clique.Stride + 1)];
            // A pivot that had too little to give is NaN, which fails this too.
            var keepsDigits = pivot * pivot >= MinRemainder * before[row] * before[row];
            if (!keepsDigits)
                return null;
        }
        return Rest(Removed, clique, none with { FirstSlot = firstSlot });
    }

    /// <returns>The slot of the stack's first row, if there is a record.</returns>
    private int Reflect(RowStack stack, Clique clique, Clique? old, double* triangle, int sign)
    {
        var stage = record?.IntoClique(stack, clique, old?.Rhs.AsMemory(0, old.Pivots) ?? default, sign);
        Absorb(triangle, stack, 0, clique.Pivots, stage, sign);
        return stage?.FirstRow ?? 0;
    }

    private void Absorb(
        double* triangle, RowStack stack, int firstColumn, int endColumn, Transformations.Stage? stage, int sign)
    {
        var stride = DenseKernels.Stride(Layout.Size);
        var keep = stage is not null;
        fixed (double* kept = stage?.Reflectors)
        {
            var reflectors = keep ? kept : scratch.Take(stack.Count);
            DenseKernels.Best.AbsorbRows(
                triangle, stack.Rows, stride, firstColumn, endColumn, stack.Active, reflectors, keep, sign);
        }
    }

    private double* InformationOfColumns(int first, int end, int stride)
    {
        var information = scratch.Take(end - first);
        for (var column = first; column < end; column++)
        {
            var sum = 0.0;
            for (var row = 0; row < Added.Count; row++)
                sum += Added.Rows[row * stride + column] * Added.Rows[row * stride + column];
            information[column - first] = sum;
        }
        return information;
    }

    /// <summary>
    /// What the rows still say of the separator. Far more rows than it has columns are first folded into a triangle.
    /// </summary>
    private RowBlock Rest(RowStack stack, Clique clique, in RowBlock none)
    {
        var separator = clique.SeparatorSize;
        if (separator == 0)
            return none;
        if (stack.Count <= 2 * separator)
            return none with { Pointer = stack.Rows, Count = stack.Count };
        var triangle = scratch.TakeZeros(separator * clique.Stride);
        var stage = record?.IntoTriangle(new(stack.Active + clique.Pivots, separator));
        Absorb(triangle - clique.Pivots * clique.Stride, stack, clique.Pivots, clique.Size, stage, sign: 1);
        return none with
        {
            Pointer = triangle,
            Count = separator,
            IsTriangular = true,
            FirstSlot = stage?.FirstFolded ?? 0,
        };
    }
}
