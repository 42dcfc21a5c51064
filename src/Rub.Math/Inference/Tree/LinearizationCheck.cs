using System.Runtime.InteropServices;
using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>
/// How far some factors' true errors at a tree's solution are from what their linear models promised, in sigmas.
/// </summary>
/// <param name="PoseOffset">How far that displaces the tree's last variable, in its own sigmas.</param>
/// <param name="MaxFactorError">The largest of any one factor.</param>
/// <param name="PoseSigma">In metres: about the least move of the last variable's position that is one sigma.</param>
internal readonly record struct LinearizationError(double PoseOffset, double MaxFactorError, double PoseSigma)
{
    // The pose's offset is computed from the linear models, and so means nothing where one of them is this far out.
    private const double GrossError = 10;

    public bool IsWithin(double tolerance) => PoseOffset <= tolerance && MaxFactorError <= GrossError;
}

/// <summary>
/// A variable is due for a new linearisation point if it is this far from its own, or has a factor with this
/// linearisation error.
/// </summary>
internal readonly record struct RelinearizationLimits(double Offset, double FactorError);

/// <summary>
/// Measures a <see cref="LinearizationError"/>. With d the factors' linearisation errors, the solution would move by
/// −(RᵀR)⁻¹Aᵀd if the linear models were told of them. For the last variable, the length of that in sigmas is the
/// length of its entries of R⁻ᵀAᵀd: one pass up the tree.
/// </summary>
internal sealed unsafe class LinearizationCheck
{
    private readonly Scratch scratch = new();
    private readonly CliquePaths paths = new();
    private readonly PartialSolution solved = new();
    private readonly KeySet changed = new(), estimated = new(), onBadFactors = new();

    // Parents first.
    private readonly List<Clique> cliques = [];
    private Value[] estimates = [], values = [];
    private double[] gradient = [], error = [];

    /// <summary>Of some of the tree's factors. It solves only their paths to the root.</summary>
    public static LinearizationError OfFactors(BayesTree tree, LinearFactor[] factors)
    {
        var self = PerThread<LinearizationCheck>.Instance;
        try
        {
            self.SolvePaths(tree, factors);
            return self.Measure(tree, factors, double.PositiveInfinity);
        }
        finally
        {
            self.Release();
        }
    }

    /// <summary>Of all factors that the changes since the last back-substitution have reached.</summary>
    /// <param name="reach">A change below this is not followed further.</param>
    /// <param name="due">The variables to relinearise, with their estimates.</param>
    public static LinearizationError OfChanges(
        BayesTree tree, double reach, RelinearizationLimits limits, out Variable[] due)
    {
        var self = PerThread<LinearizationCheck>.Instance;
        try
        {
            self.SolveChanges(tree, reach);
            List<LinearFactor> factors = [];
            foreach (var clique in self.cliques)
                factors.AddRange(clique.Factors.AsSpan());
            var mismatch = self.Measure(tree, CollectionsMarshal.AsSpan(factors), limits.FactorError);
            due = self.Due(tree, limits.Offset);
            return mismatch;
        }
        finally
        {
            self.Release();
        }
    }

    private static bool Differ(ReadOnlySpan<double> offset, in Tangent other, double threshold)
    {
        for (var i = 0; i < offset.Length; i++)
        {
            var change = double.Abs(offset[i] - other[i]);
            if (change >= threshold || double.IsNaN(change))
                return true;
        }
        return false;
    }

    private Variable[] Due(BayesTree tree, double offset)
    {
        List<Variable> due = [];
        foreach (var key in solved.Layout.Keys)
            if (onBadFactors.Contains(key) || Differ(solved[key], default, offset))
                due.Add(new(key, EstimateOf(tree, key)));
        return [.. due];
    }

    private void Release()
    {
        paths.Clear();
        cliques.Clear();
        solved.Clear();
        changed.Clear();
        estimated.Clear();
        onBadFactors.Clear();
    }

    private void SolvePaths(BayesTree tree, LinearFactor[] factors)
    {
        paths.AddPath(tree, tree.Root!);
        foreach (var factor in factors)
            paths.AddPath(tree, tree.Index.LowestClique(factor.Keys)!);
        var order = paths.ChildrenFirst();
        for (var i = order.Length - 1; i >= 0; i--)
        {
            cliques.Add(paths[order[i]]);
            solved.Add(cliques[^1]);
        }
    }

    private void SolveChanges(BayesTree tree, double threshold)
    {
        var stored = tree.Index.Deltas;
        cliques.Add(tree.Root!);
        for (var next = 0; next < cliques.Count; next++)
        {
            var clique = cliques[next];
            solved.Add(clique);
            foreach (var key in clique.Frontals)
                if (Differ(solved[key], stored[key], threshold))
                    changed.Add(key);
            foreach (var child in clique.Children)
                if (child.Serial > tree.SolvedThrough || changed.ContainsAny(child.Separator))
                    cliques.Add(child);
        }
    }

    private LinearizationError Measure(BayesTree tree, ReadOnlySpan<LinearFactor> factors, double limit)
    {
        Buffers.Grow(ref gradient, solved.Layout.Size);
        gradient.AsSpan(0, solved.Layout.Size).Clear();
        var worst = 0.0;
        foreach (var factor in factors)
        {
            var mismatch = double.Sqrt(AddToGradient(tree, factor));
            worst = double.Max(worst, mismatch);
            if (mismatch > limit)
            {
                foreach (var key in factor.Keys)
                    onBadFactors.Add(key);
            }
        }
        for (var i = cliques.Count - 1; i >= 0; i--)
            Substitute(cliques[i]);

        var last = tree.Root!.Keys[^1];
        var squared = 0.0;
        foreach (var entry in gradient.AsSpan(solved.Layout.ColumnOf(last), last.Dimension))
            squared += entry * entry;
        return new(double.Sqrt(squared), worst, PositionSigmaOf(last, tree.Root));
    }

    /// <summary>The last block of R is the root of the last pose's information, and begins with its position.</summary>
    private static double PositionSigmaOf(Key last, Clique root)
    {
        var first = root.Size - last.Dimension;
        var end = first + int.Min(last.Dimension, last.Space.PointKind.Dimension);
        var information = 0.0;
        for (var row = first; row < end; row++)
            foreach (var entry in root.Matrix.AsSpan(row * root.Stride + row, end - row))
                information += entry * entry;
        return 1 / double.Sqrt(information);
    }

    /// <returns>The squared length of the factor's linearisation error.</returns>
    private double AddToGradient(BayesTree tree, LinearFactor factor)
    {
        var noise = factor.Source.Noise;
        var trueError = TrueError(tree, factor);
        var scale = noise.Loss is { } loss ? double.Sqrt(loss.Weight(noise.SquaredNorm(trueError))) : 1;
        int count = factor.Count, columns = factor.Columns, stride = factor.Stride;
        scratch.Reset();
        var map = scratch.TakeIntegers(columns + 1);
        solved.Layout.Map(factor.Keys, map);
        var squared = 0.0;
        fixed (double* rows = factor.Rows, whitening = noise.Whitening, error = trueError)
        fixed (double* offsets = solved.Offsets, sum = gradient)
            for (var row = 0; row < count; row++)
            {
                double* entries = rows + row * stride, weights = whitening + row * count;
                double whitened = 0, promised = -entries[columns];
                for (var i = 0; i < count; i++)
                    whitened += weights[i] * error[i];
                for (var column = 0; column < columns; column++)
                    promised += entries[column] * offsets[map[column]];
                var mismatch = scale * whitened - promised;
                for (var column = 0; column < columns; column++)
                    sum[map[column]] += entries[column] * mismatch;
                squared += mismatch * mismatch;
            }
        return squared;
    }

    private Span<double> TrueError(BayesTree tree, LinearFactor factor)
    {
        Buffers.Grow(ref values, factor.Keys.Length);
        Buffers.Grow(ref error, factor.Count);
        for (var i = 0; i < factor.Keys.Length; i++)
            values[i] = EstimateOf(tree, factor.Keys[i]);
        var trueError = error.AsSpan(0, factor.Count);
        trueError.Clear();
        factor.Source.Evaluate(values.AsSpan(0, factor.Keys.Length), trueError, []);
        return trueError;
    }

    private ref readonly Value EstimateOf(BayesTree tree, Key key)
    {
        var known = estimated.Count;
        var number = estimated.Add(key);
        if (number == known)
        {
            Buffers.Grow(ref estimates, number + 1);
            estimates[number] = tree.PointOf(key).Retract(solved[key]);
        }
        return ref estimates[number];
    }

    private void Substitute(Clique clique)
    {
        scratch.Reset();
        var map = scratch.TakeIntegers(clique.Size + 1);
        var own = scratch.TakeZeros(clique.Stride);
        solved.Layout.Map(clique.Keys, map);
        for (var i = 0; i < clique.Size; i++)
            own[i] = gradient[map[i]];
        fixed (double* r = clique.Matrix)
            DenseKernels.Best.ForwardSubstitute(r, clique.Stride, clique.Pivots, own);
        for (var i = 0; i < clique.Size; i++)
            gradient[map[i]] = own[i];
    }
}
