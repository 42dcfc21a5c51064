using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>
/// The offsets from their linearisation points of the variables in a tree's top, solved one clique at a time.
/// </summary>
internal sealed unsafe class PartialSolution
{
    private readonly Scratch scratch = new();
    private double[] solution = [];

    /// <summary>The variables in the order in which they were solved.</summary>
    public ColumnLayout Layout { get; } = new();

    /// <summary>In the columns of the layout.</summary>
    public ReadOnlySpan<double> Offsets => solution;

    public ReadOnlySpan<double> this[Key key] => solution.AsSpan(Layout.ColumnOf(key), key.Dimension);

    /// <param name="number">The variable's, in the layout.</param>
    public ReadOnlySpan<double> OffsetOf(int number) =>
        solution.AsSpan(Layout.ColumnAt(number), Layout.Keys[number].Dimension);

    public bool Has(Clique clique) => Layout.Contains(clique.Keys[0]);

    public void Clear() => Layout.Reset([]);

    /// <summary>Solves a clique whose ancestors have been solved, and returns its frontals' offsets.</summary>
    public ReadOnlySpan<double> Add(Clique clique)
    {
        scratch.Reset();
        var x = scratch.TakeZeros(clique.Stride);
        var at = x + clique.Pivots;
        foreach (var key in clique.Separator)
            foreach (var value in this[key])
                *at++ = value;
        fixed (double* r = clique.Matrix, d = clique.Rhs)
            DenseKernels.Best.BackSubstitute(r, clique.Stride, 0, clique.Pivots, d, x);
        Buffers.Grow(ref solution, Layout.Size + clique.Pivots);
        var frontals = new ReadOnlySpan<double>(x, clique.Pivots);
        frontals.CopyTo(solution.AsSpan(Layout.Size));
        Layout.Append(clique.Frontals);
        return frontals;
    }
}
