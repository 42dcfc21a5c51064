using Rub.Math.Factors;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// One step of multifrontal factorisation: assembles one clique's factors and its children's marginals into a dense
/// matrix, and eliminates its frontals.
/// </summary>
internal sealed unsafe class FrontalMatrix
{
    // Of a column's squared length.
    private const double Rounding = 1e-29;

    private readonly Scratch scratch = new();
    private readonly ColumnLayout layout = new();
    private readonly RowStack stack = new();

    public Conditioning Conditioning { get; } = new();

    /// <returns>Null if Cholesky is ill-conditioned here.</returns>
    /// <exception cref="UnsolvableException">QR finds a variable undetermined.</exception>
    public Clique? Eliminate(in CliqueParts parts, Factorization method)
    {
        scratch.Reset();
        layout.Reset(parts.Keys);
        var pivots = Key.TotalDimension(parts.Keys.AsSpan(0, parts.FrontalCount));
        return method == Factorization.Cholesky ? ByCholesky(parts, pivots) : ByQr(parts, pivots);
    }

    private Clique? ByCholesky(in CliqueParts parts, int pivots)
    {
        int size = layout.Size, stride = DenseKernels.Stride(size), separator = size - pivots;
        var front = scratch.Take(stride * stride);
        ClearUpper(front, size, stride);
        var map = scratch.TakeIntegers(size + 1);
        foreach (var factor in parts.Factors)
            fixed (double* rows = factor.Rows)
                DenseKernels.Best.AddGram(front, stride, rows, factor.Count, layout.Map(factor.Keys, map), map);
        foreach (var child in parts.Children)
            AddMarginal(front, stride, child, map);

        Conditioning.NoteDiagonal(parts.Keys, front, stride + 1);
        if (!DenseKernels.Best.PartialCholesky(front, size, stride, pivots))
            return null;
        Conditioning.NotePivots(parts.Keys.AsSpan(0, parts.FrontalCount), front, stride + 1);
        if (Conditioning.IsPoor)
            return null;

        var matrix = GC.AllocateUninitializedArray<double>(pivots * stride + separator * (separator + 1) / 2);
        new Span<double>(front, pivots * stride).CopyTo(matrix);
        for (int row = pivots, at = pivots * stride; row < size; at += size - row, row++)
            new Span<double>(front + row * stride + row, size - row).CopyTo(matrix.AsSpan(at));
        return Finish(parts, pivots, matrix, front, MarginalForm.Information);
    }

    private static void ClearUpper(double* front, int size, int stride)
    {
        // Whole panels, since the kernel works on four rows at a time.
        var rows = (size + 3) & ~3;
        if (stride <= 32)
            new Span<double>(front, rows * stride).Clear();
        else
        {
            for (var row = 0; row < rows; row++)
            {
                var from = row & ~(DenseKernels.Padding - 1);
                new Span<double>(front + row * stride + from, stride - from).Clear();
            }
        }
    }

    private void AddMarginal(double* front, int stride, Clique child, int* map)
    {
        var size = layout.Map(child.Separator, map);
        fixed (double* matrix = child.Matrix)
        {
            var marginal = matrix + child.Pivots * child.Stride;
            if (child.Form == MarginalForm.Information)
            {
                DenseKernels.Best.AddPacked(front, stride, marginal, size, map);
                for (var i = 0; i < size; i++)
                    front[map[i] * stride + layout.Size] += child.Rhs[child.Pivots + i];
                return;
            }
            var width = DenseKernels.Stride(size);
            var rows = scratch.TakeZeros(size * width);
            for (var i = 0; i < size; i++)
            {
                new Span<double>(marginal + i * child.Stride + child.Pivots + i, size - i).CopyTo(
                    new(rows + i * width + i, size - i));
                rows[i * width + size] = child.Rhs[child.Pivots + i];
            }
            DenseKernels.Best.AddGram(front, stride, rows, size, size, map);
        }
    }

    private Clique ByQr(in CliqueParts parts, int pivots)
    {
        int size = layout.Size, stride = DenseKernels.Stride(size);
        stack.Clear();
        foreach (var factor in parts.Factors)
            stack.Add(RowBlock.Of(factor));
        foreach (var child in parts.Children)
        {
            var hasRoot = child.Form == MarginalForm.SquareRoot;
            stack.Add(hasRoot ? RowBlock.MarginalOf(child) : SemidefiniteRoot.Of(child, scratch));
        }
        stack.Arrange(layout, scratch, size);

        var matrix = new double[size * stride];
        fixed (double* triangle = matrix)
        {
            var reflectors = scratch.Take(stack.Count);
            if (stack.Count < size)
                TriangulariseFewRows(triangle, pivots, reflectors);
            else
                DenseKernels.Best.AbsorbRows(
                    triangle, stack.Rows, stride, 0, size, stack.Active, reflectors, keep: false);

            var diagonal = scratch.TakeZeros(size);
            for (var row = 0; row < size; row++)
                for (var column = row; column < size; column++)
                    diagonal[column] += triangle[row * stride + column] * triangle[row * stride + column];
            Conditioning.NoteDiagonal(parts.Keys, diagonal, 1);
            var frontals = parts.Keys.AsSpan(0, parts.FrontalCount);
            if (Conditioning.NotePivots(frontals, triangle, stride + 1) is { } undetermined)
                throw UnsolvableException.Undetermined(undetermined);
            return Finish(parts, pivots, matrix, triangle, MarginalForm.SquareRoot);
        }
    }

    /// <summary>
    /// Fewer rows than columns give a marginal of low rank, as a camera's landmark does. Passing over the columns of
    /// which only rounding is left keeps its other rows exactly zero, and the parent need not stack those.
    /// </summary>
    private void TriangulariseFewRows(double* triangle, int pivots, double* reflectors)
    {
        int size = layout.Size, stride = DenseKernels.Stride(size);
        var whole = scratch.Take(size);
        for (var column = pivots; column < size; column++)
            whole[column] = stack.SquaredLength(column);
        for (var column = 0; column < size; column++)
        {
            if (column >= pivots && stack.SquaredLength(column) <= Rounding * whole[column])
                stack.Active[column] = 0;
            DenseKernels.Best.AbsorbRows(
                triangle, stack.Rows, stride, column, column + 1, stack.Active, reflectors, keep: false);
        }
    }

    private Clique Finish(in CliqueParts parts, int pivots, double[] matrix, double* front, MarginalForm form)
    {
        int size = layout.Size, stride = DenseKernels.Stride(size);
        var rhs = new double[size];
        for (var row = 0; row < size; row++)
            rhs[row] = front[row * stride + size];
        return new(parts, pivots, size, matrix, rhs, form);
    }
}
