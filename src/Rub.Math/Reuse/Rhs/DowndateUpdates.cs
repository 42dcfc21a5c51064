using Rub.Math.Collections;
using Rub.Math.Inference;
using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Reuse.Rhs;

/// <summary>An update that gathers an information vector and applies R⁻ᵀ to it. It needs no Q, and down-dates no matrix.</summary>
internal abstract unsafe class DowndateUpdate : RhsUpdate
{
    protected Scratch Scratch { get; } = new();

    /// <summary>Adds Aᵀ(b − the predicted b), or Aᵀb where there is no prediction.</summary>
    protected void AddFactor(LinearFactor factor, LinearFactor? predicted)
    {
        Scratch.Reset();
        var amounts = Scratch.Take(factor.Count);
        for (var row = 0; row < factor.Count; row++)
            amounts[row] = factor.Rhs(row) - (predicted?.Rhs(row) ?? 0);
        Vector.AddRows(factor, amounts);
    }
}

/// <summary>DU: d = R⁻ᵀ (Rₖᵀdₖ + Aᵀb), where Rₖ and dₖ are the last posterior's.</summary>
internal sealed unsafe class DuUpdate : DowndateUpdate
{
    private readonly CliquePaths paths = new();

    public override void Update(Clique clique) => Vector.Substitute(clique).CopyTo(clique.Rhs);

    protected override LinearFactor[] Begin(in RepairedPlan repaired)
    {
        var (start, association) = (repaired.Plan.Start!, repaired.Association);
        LinearFactor[] changed = [.. repaired.Plan.Factors.All, .. association.New];
        foreach (var factor in changed)
            paths.AddPath(start, start.Index.LowestHome(factor.Keys) ?? start.Root!);
        for (var index = 0; index < paths.Count; index++)
            AddInformation(paths[index]);
        paths.Clear();
        foreach (var factor in association.All)
            AddFactor(factor, null);
        return changed;
    }

    /// <summary>Adds a clique's share of Rᵀd.</summary>
    private void AddInformation(Clique clique)
    {
        Scratch.Reset();
        var sum = Scratch.Take(clique.Size);
        Vector.Gather(clique.Keys, sum);
        fixed (double* r = clique.Matrix)
            for (var row = 0; row < clique.Pivots; row++)
                DenseKernels.Best.AddScaled(sum + row, r + row * (clique.Stride + 1), clique.Rhs[row], clique.Size - row);
        Vector.Scatter(clique.Keys, sum);
    }
}

/// <summary>DU-OO: d = predicted d + R⁻ᵀ Hᵀ (real b − predicted b).</summary>
internal sealed class DuOoUpdate : DowndateUpdate
{
    /// <summary>It needs only the final R of each clique, so it can go up the tree together with the DA update.</summary>
    public static IRhsUpdate Of(KeptFactor[] kept)
    {
        var update = PerThread<DuOoUpdate>.Instance;
        update.Vector.Clear();
        update.AddChanges(kept);
        return update;
    }

    public override void Update(Clique clique)
    {
        var change = Vector.Substitute(clique);
        var d = clique.Rhs;
        for (var i = 0; i < change.Length; i++)
            d[i] += change[i];
    }

    protected override LinearFactor[] Begin(in RepairedPlan repaired)
    {
        AddChanges(repaired.Association.Kept);
        return [];
    }

    private void AddChanges(KeptFactor[] kept)
    {
        foreach (var (predicted, real) in kept)
            if (predicted != real)
                AddFactor(real, predicted);
    }
}
