using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Reuse.Rhs;

/// <summary>An update that applies Qᵀ, from the Householder vectors stored when the clique was eliminated.</summary>
internal abstract unsafe class OrthogonalUpdate : RhsUpdate
{
    /// <summary>Qᵀ times a vector that is given in the order of the stacked rows.</summary>
    protected static double[] Rotate(Clique clique, double* stacked)
    {
        var rhs = new double[clique.Size];
        fixed (double* vectors = clique.Reflections!.Vectors, result = rhs)
        fixed (int* active = clique.Reflections.ActiveRows)
            DenseKernels.Best.Reflect(vectors, active, clique.Size, stacked, result);
        return rhs;
    }
}

/// <summary>OTM: d = Qᵀ [d of the posterior; b of the whole step].</summary>
internal sealed unsafe class OtmUpdate : OrthogonalUpdate
{
    protected override bool OnlyObservations => false;

    protected override double[] NewRhs(Clique clique, LinearFactor[] factors, Clique[] children)
    {
        var positions = clique.Reflections!.RowPositions;
        var stacked = Scratch.Take(positions.Length);
        var next = 0;
        foreach (var factor in factors)
            for (var row = 0; row < factor.Count; row++)
                stacked[positions[next++]] = factor.Rhs(row);
        foreach (var child in children)
            for (var row = child.Pivots; row < child.Size; row++)
                stacked[positions[next++]] = child.Rhs[row];
        return Rotate(clique, stacked);
    }
}

/// <summary>
/// OTM-OO: d = Qᵀ [d after the motion; b of the observations]. The planner has computed that with the predicted b, so what
/// is left is to add Qᵀ [0; real b − predicted b].
/// </summary>
internal sealed unsafe class OtmOoUpdate : OrthogonalUpdate
{
    protected override bool OnlyObservations => true;

    protected override double[] NewRhs(Clique clique, LinearFactor[] factors, Clique[] children)
    {
        var positions = clique.Reflections!.RowPositions;
        var stacked = Scratch.TakeZeros(positions.Length);
        var next = 0;
        for (var i = 0; i < factors.Length; next += factors[i++].Count)
            for (var row = 0; factors[i] != clique.Factors[i] && row < factors[i].Count; row++)
                stacked[positions[next + row]] = factors[i].Rhs(row) - clique.Factors[i].Rhs(row);
        for (var i = 0; i < children.Length; next += children[i++].SeparatorSize)
            for (var row = children[i].Pivots; children[i] != clique.Children[i] && row < children[i].Size; row++)
                stacked[positions[next + row - children[i].Pivots]] = children[i].Rhs[row] - clique.Children[i].Rhs[row];

        var rhs = Rotate(clique, stacked);
        for (var i = 0; i < rhs.Length; i++)
            rhs[i] += clique.Rhs[i];
        return rhs;
    }
}
