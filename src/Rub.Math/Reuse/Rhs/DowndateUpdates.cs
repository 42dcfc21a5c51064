using Rub.Math.Collections;
using Rub.Math.Inference;
using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Reuse.Rhs;

// These two gather an information vector and apply R⁻ᵀ to it. They need no Q, and down-date no matrix.

/// <summary>DU: d = R⁻ᵀ (Rₖᵀdₖ + Aᵀb), where Rₖ and dₖ are the last posterior's.</summary>
internal sealed unsafe class DuUpdate : RhsUpdate
{
    private readonly Scratch scratch = new();
    private readonly CliquePaths paths = new();

    public override void Update(Clique clique) => Vector.Substitute(clique).CopyTo(clique.Rhs);

    protected override LinearFactor[] Begin(in RepairedPlan repaired)
    {
        var start = repaired.Plan.Start!;
        var association = repaired.Association;
        LinearFactor[] changed = [.. repaired.Plan.Factors.All, .. association.New];
        foreach (var factor in changed)
            paths.AddPath(start, start.Index.LowestClique(factor.Keys) ?? start.Root!);
        for (var index = 0; index < paths.Count; index++)
            AddInformation(paths[index]);
        paths.Clear();
        foreach (var factor in association.All)
            Vector.AddInformation(factor, less: null);
        return changed;
    }

    /// <summary>Adds a clique's share of Rᵀd.</summary>
    private void AddInformation(Clique clique)
    {
        scratch.Reset();
        var sum = scratch.Take(clique.Size);
        Vector.Gather(clique.Keys, sum);
        fixed (double* r = clique.Matrix)
            for (var row = 0; row < clique.Pivots; row++)
                DenseKernels.Best.AddScaled(
                    sum + row, r + row * (clique.Stride + 1), clique.Rhs[row], clique.Size - row);
        Vector.Scatter(clique.Keys, sum);
    }
}

/// <summary>DU-OO: d = predicted d + R⁻ᵀ Hᵀ (real b − predicted b).</summary>
internal sealed class DuOoUpdate : RhsUpdate
{
    /// <summary>
    /// It needs only the final R of each clique, so it can go up the tree together with the DA update.
    /// </summary>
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
        foreach (var (predicted, _, arrived) in kept)
            if (predicted != arrived)
                Vector.AddInformation(arrived, less: predicted);
    }
}
