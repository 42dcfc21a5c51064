using System.Runtime.CompilerServices;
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
    private readonly KeySet changed = new();

    // Parents first.
    private readonly List<Clique> cliques = [];
    private Value[] values = [];
    private int[] columnMap = [];
    private double[] gradient = [], error = [];

    // By the variables' numbers in the solution's layout.
    private Value[] estimates = [];
    private bool[] isEstimated = [], isOnBadFactor = [];

    /// <summary>Of some of the tree's factors. It solves only their paths to the root.</summary>
    /// <param name="other">A variable whose estimate is wanted too.</param>
    public static LinearizationError OfFactors(BayesTree tree, LinearFactor[] factors, Key other, out Value estimate)
    {
        var self = PerThread<LinearizationCheck>.Instance;
        try
        {
            self.SolvePaths(tree, factors);
            self.BeginEstimates();
            var number = self.solved.Layout.NumberOf(other);
            estimate = number < 0 ? tree.Estimate(other) : self.EstimateOf(tree, number);
            return self.Measure(tree, factors, double.PositiveInfinity);
        }
        finally
        {
            self.Release();
        }
    }

    /// <summary>
    /// Of a motion that is all that names the last pose. Its linear model is met exactly, and it moves that pose alone,
    /// by no more of the pose's sigmas than of its own. So nothing need be solved.
    /// </summary>
    /// <param name="poses">The estimates of its variables.</param>
    public static LinearizationError OfLoneMotion(BayesTree tree, RelativePoseFactor motion, ReadOnlySpan<Value> poses)
    {
        var misfit = (stackalloc double[Manifold.MaxDimension])[..motion.Noise.Dimension];
        motion.Evaluate(poses, misfit, []);
        var sigmas = double.Sqrt(motion.Noise.SquaredNorm(misfit));
        return new(sigmas, sigmas, PositionSigmaOf(tree.Root!));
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
            self.BeginEstimates();
            var mismatch = self.Measure(tree, factors: null, limits.FactorError);
            due = self.Due(tree, limits.Offset);
            return mismatch;
        }
        finally
        {
            self.Release();
        }
    }

    /// <summary>
    /// The variables that <see cref="OfChanges"/> would reach and that are so far from their points, with their
    /// estimates. No factor is looked at, which is most of that one's work.
    /// </summary>
    public static Variable[] Moved(BayesTree tree, double reach, double offset)
    {
        var self = PerThread<LinearizationCheck>.Instance;
        try
        {
            self.SolveChanges(tree, reach);
            self.BeginEstimates();
            return self.Due(tree, offset);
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
        var keys = solved.Layout.Keys;
        for (var number = 0; number < keys.Length; number++)
            if (isOnBadFactor[number] || Differ(solved.OffsetOf(number), default, offset))
                due.Add(new(keys[number], EstimateOf(tree, number)));
        return [.. due];
    }

    private void Release()
    {
        paths.Clear();
        cliques.Clear();
        solved.Clear();
        changed.Clear();
    }

    private void BeginEstimates()
    {
        var count = solved.Layout.Keys.Length;
        Buffers.Grow(ref estimates, count);
        Buffers.Fill(ref isEstimated, count, false);
        Buffers.Fill(ref isOnBadFactor, count, false);
    }

    /// <summary>The change that brought the factors has built their paths, so no tables are needed.</summary>
    private bool TrySolveJustBuilt(BayesTree tree, LinearFactor[] factors)
    {
        var built = tree.JustBuilt;
        for (var i = built.Length - 1; i >= 0; i--)
        {
            cliques.Add(built[i]);
            solved.Add(built[i]);
        }
        var hasAll = !built.IsEmpty;
        foreach (var factor in factors)
            foreach (var key in factor.Keys)
                hasAll &= solved.Layout.Contains(key);
        if (!hasAll)
            Release();
        return hasAll;
    }

    private void SolvePaths(BayesTree tree, LinearFactor[] factors)
    {
        if (TrySolveJustBuilt(tree, factors))
            return;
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
            var offsets = solved.Add(clique);
            foreach (var key in clique.Frontals)
            {
                if (Differ(offsets[..key.Dimension], stored[key], threshold))
                    changed.AddNew(key);
                offsets = offsets[key.Dimension..];
            }
            foreach (var child in clique.Children)
                if (child.Serial > tree.SolvedThrough || changed.ContainsAny(child.Separator))
                    cliques.Add(child);
        }
    }

    /// <param name="factors">Null for all that the solved cliques hold.</param>
    private LinearizationError Measure(BayesTree tree, LinearFactor[]? factors, double limit)
    {
        Buffers.Fill(ref gradient, solved.Layout.Size, 0);
        var worst = AddToGradient(tree, factors, limit);
        for (var i = cliques.Count - 1; i >= 0; i--)
        {
            if (factors is null)
                worst = double.Max(worst, AddToGradient(tree, cliques[i].Factors, limit));
            Substitute(cliques[i]);
        }

        var last = tree.Root!.Keys[^1];
        var squared = 0.0;
        foreach (var entry in gradient.AsSpan(solved.Layout.ColumnOf(last), last.Dimension))
            squared += entry * entry;
        return new(double.Sqrt(squared), worst, PositionSigmaOf(tree.Root));
    }

    /// <summary>The last block of R is the root of the last pose's information, and begins with its position.</summary>
    private static double PositionSigmaOf(Clique root)
    {
        var last = root.Keys[^1];
        var first = root.Size - last.Dimension;
        var end = first + int.Min(last.Dimension, last.Space.PointKind.Dimension);
        var information = 0.0;
        for (var row = first; row < end; row++)
            foreach (var entry in root.Matrix.AsSpan(row * root.Stride + row, end - row))
                information += entry * entry;
        return 1 / double.Sqrt(information);
    }

    /// <returns>The largest of their linearisation errors.</returns>
    private double AddToGradient(BayesTree tree, ReadOnlySpan<LinearFactor> factors, double limit)
    {
        var worst = 0.0;
        foreach (var factor in factors)
        {
            var mismatch = double.Sqrt(AddToGradient(tree, factor));
            worst = double.Max(worst, mismatch);
            if (mismatch > limit)
            {
                foreach (var key in factor.Keys)
                    isOnBadFactor[solved.Layout.NumberOf(key)] = true;
            }
        }
        return worst;
    }

    /// <returns>The squared length of the factor's linearisation error.</returns>
    private double AddToGradient(BayesTree tree, LinearFactor factor)
    {
        var keys = factor.Keys;
        var noise = factor.Source.Noise;
        int count = factor.Count, columns = factor.Columns, stride = factor.Stride;
        Buffers.Grow(ref values, keys.Length);
        Buffers.Grow(ref columnMap, columns);
        Buffers.Grow(ref error, count);
        fixed (double* rows = factor.Rows, whitening = noise.Whitening, offsets = solved.Offsets, sum = gradient)
        fixed (double* trueError = error)
        fixed (int* map = columnMap)
        {
            for (int i = 0, column = 0; i < keys.Length; i++)
            {
                var number = solved.Layout.NumberOf(keys[i]);
                values[i] = EstimateOf(tree, number);
                for (int at = solved.Layout.ColumnAt(number), end = at + keys[i].Dimension; at < end; at++)
                    map[column++] = at;
            }
            for (var row = 0; row < count; row++)
                trueError[row] = 0;
            factor.Source.Evaluate(values.AsSpan(0, keys.Length), new(trueError, count), []);
            var scale = noise.Loss is { } loss ? double.Sqrt(loss.Weight(noise.SquaredNorm(new(trueError, count)))) : 1;

            var squared = 0.0;
            for (var row = 0; row < count; row++)
            {
                double* entries = rows + row * stride, weights = whitening + row * count;
                double whitened = 0, promised = -entries[columns];
                for (var i = 0; i < count; i++)
                    whitened += weights[i] * trueError[i];
                for (var column = 0; column < columns; column++)
                    promised += entries[column] * offsets[map[column]];
                var mismatch = scale * whitened - promised;
                for (var column = 0; column < columns; column++)
                    sum[map[column]] += entries[column] * mismatch;
                squared += mismatch * mismatch;
            }
            return squared;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref readonly Value EstimateOf(BayesTree tree, int number)
    {
        if (!isEstimated[number])
            Estimate(tree, number);
        return ref estimates[number];
    }

    private void Estimate(BayesTree tree, int number)
    {
        estimates[number] = tree.PeekPoint(solved.Layout.Keys[number]).Retract(solved.OffsetOf(number));
        isEstimated[number] = true;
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
