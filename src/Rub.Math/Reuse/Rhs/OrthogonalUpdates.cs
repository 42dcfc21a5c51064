using Rub.Math.Inference;
using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Reuse.Rhs;

/// <summary>
/// An update that applies Qᵀ: the stored reflections of the motion, of the observations, and of the DA update.
/// </summary>
internal abstract unsafe class OrthogonalUpdate : RhsUpdate
{
    private readonly Scratch scratch = new();

    /// <summary>Repeats one stage on b, or on its difference from the predicted b.</summary>
    /// <param name="predicted">Empty to take b whole.</param>
    protected void Repeat(
        Transformations stage, ReadOnlySpan<LinearFactor> factors, ReadOnlySpan<LinearFactor> predicted)
    {
        scratch.Reset();
        var values = stage.NewValues(scratch);
        var next = values;
        for (var i = 0; i < factors.Length; i++)
            for (var row = 0; row < factors[i].Count; row++)
                *next++ = factors[i].Rhs(row) - (predicted.IsEmpty ? 0 : predicted[i].Rhs(row));
        stage.Repeat(Vector, values, scratch);
    }
}

/// <summary>OTM: d = Qᵀ [d of the posterior; b of the whole step].</summary>
internal sealed unsafe class OtmUpdate : OrthogonalUpdate
{
    public override void Update(Clique clique)
    {
        fixed (double* d = clique.Rhs)
            Vector.Gather(clique.Frontals, d);
    }

    protected override LinearFactor[] Begin(in RepairedPlan repaired)
    {
        var association = repaired.Association;
        foreach (var (stage, factors) in repaired.Plan.Stages)
        {
            stage.FillIn(Vector);
            Repeat(stage, association.Arrived.AsSpan(factors), []);
        }
        if (repaired.Transformations is { } repair)
        {
            repair.FillIn(Vector);
            Repeat(repair, [.. association.New, .. association.Wrong], []);
        }
        return repaired.Plan.Factors.All[..1];
    }
}

/// <summary>
/// OTM-OO: d = Qᵀ [d after the motion; b of the observations]. The planner has computed that with the predicted b, so
/// what is left is to add Qᵀ [0; real b − predicted b].
/// </summary>
internal sealed class OtmOoUpdate : OrthogonalUpdate
{
    public override void Update(Clique clique)
    {
        var d = clique.Rhs;
        var row = 0;
        foreach (var key in clique.Frontals)
            foreach (var change in Vector[key])
                d[row++] += change;
    }

    protected override LinearFactor[] Begin(in RepairedPlan repaired)
    {
        foreach (var (stage, factors) in repaired.Plan.Stages)
        {
            ReadOnlySpan<LinearFactor> arrived = repaired.Association.Arrived.AsSpan(factors);
            ReadOnlySpan<LinearFactor> predicted = repaired.Plan.Factors.All.AsSpan(factors);
            // The motion mostly comes just as it was planned.
            if (arrived.Length > 1 || arrived[0] != predicted[0])
                Repeat(stage, arrived, predicted);
        }
        if (repaired.Transformations is { } repair)
            Repeat(repair, [], []);
        return [];
    }
}
