using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Reuse.Rhs;

/// <summary>An update that gathers an information vector and applies R⁻ᵀ to it. It needs no Q, and down-dates no matrix.</summary>
internal abstract unsafe class DowndateUpdate : RhsUpdate
{
    private readonly Layout layout = new();
    private double* gradient;
    private int* map;

    /// <summary>These methods give a linear term, from which a singular square root's right-hand side cannot be had.</summary>
    protected override MarginalForm NewForm(Clique clique, Clique[] children)
    {
        foreach (var child in children)
            if (child.Form == MarginalForm.Stale)
                return MarginalForm.Stale;
        return clique.Form == MarginalForm.Information ? MarginalForm.Information : MarginalForm.Stale;
    }

    /// <summary>The marginal's linear term in information form, whichever form the clique holds.</summary>
    private static ReadOnlySpan<double> LinearTerm(Clique clique)
    {
        if (clique.Form != MarginalForm.SquareRoot)
            return clique.Rhs.AsSpan(clique.Pivots);
        var term = new double[clique.SeparatorSize];
        for (var row = clique.Pivots; row < clique.Size; row++)
            for (var column = row; column < clique.Size; column++)
                term[column - clique.Pivots] += clique.Matrix[row * clique.Stride + column] * clique.Rhs[row];
        return term;
    }

    /// <summary>The predicted d plus R⁻ᵀ of the change in the information vector.</summary>
    protected double[] ByChanges(Clique clique, LinearFactor[] factors, Clique[] children)
    {
        Begin(clique);
        for (var i = 0; i < factors.Length; i++)
            if (factors[i] != clique.Factors[i])
                AddFactor(factors[i], clique.Factors[i]);
        for (var i = 0; i < children.Length; i++)
            if (children[i] != clique.Children[i])
                AddMarginal(children[i], clique.Children[i]);

        var rhs = Substitute(clique);
        var term = LinearTerm(clique);
        for (var i = 0; i < rhs.Length; i++)
            rhs[i] += i < clique.Pivots ? clique.Rhs[i] : term[i - clique.Pivots];
        return rhs;
    }

    protected void Begin(Clique clique)
    {
        layout.Reset(clique.Keys);
        gradient = Scratch.TakeZeros(clique.Stride);
        map = Scratch.TakeIntegers(clique.Size + 1);
    }

    /// <summary>Adds Aᵀ(b − the predicted b), or Aᵀb where there is no prediction.</summary>
    protected void AddFactor(LinearFactor factor, LinearFactor? predicted)
    {
        var columns = layout.Map(factor.Keys, map);
        fixed (double* rows = factor.Rows)
            for (var row = 0; row < factor.Count; row++)
            {
                var entries = rows + row * factor.Stride;
                var amount = entries[columns] - (predicted?.Rhs(row) ?? 0);
                for (var column = 0; column < columns; column++)
                    gradient[map[column]] += amount * entries[column];
            }
    }

    protected void AddMarginal(Clique child, Clique? predicted)
    {
        layout.Map(child.Separator, map);
        ReadOnlySpan<double> term = LinearTerm(child), before = predicted is null ? [] : LinearTerm(predicted);
        for (var i = 0; i < term.Length; i++)
            gradient[map[i]] += before.IsEmpty ? term[i] : term[i] - before[i];
    }

    /// <summary>R⁻ᵀ of what was gathered, then what remains for the separator.</summary>
    protected double[] Substitute(Clique clique)
    {
        fixed (double* r = clique.Matrix)
            DenseKernels.Best.ForwardSubstitute(r, clique.Stride, clique.Pivots, gradient);
        return new Span<double>(gradient, clique.Size).ToArray();
    }
}

/// <summary>DU: d = R⁻ᵀ (Rₖᵀdₖ + Aᵀb). Rₖᵀdₖ, the posterior's information vector, is that of its factors and marginals.</summary>
internal sealed class DuUpdate : DowndateUpdate
{
    protected override bool OnlyObservations => false;

    protected override double[] NewRhs(Clique clique, LinearFactor[] factors, Clique[] children)
    {
        // QR is here because information cancels to nothing in doubles, and so would the whole information vector.
        if (clique.Form == MarginalForm.SquareRoot)
            return ByChanges(clique, factors, children);
        Begin(clique);
        foreach (var factor in factors)
            AddFactor(factor, null);
        foreach (var child in children)
            AddMarginal(child, null);
        return Substitute(clique);
    }
}

/// <summary>DU-OO: d = predicted d + R⁻ᵀ Hᵀ (real b − predicted b).</summary>
internal sealed class DuOoUpdate : DowndateUpdate
{
    protected override bool OnlyObservations => true;

    protected override double[] NewRhs(Clique clique, LinearFactor[] factors, Clique[] children) => ByChanges(clique, factors, children);
}
