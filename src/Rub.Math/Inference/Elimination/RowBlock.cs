using Rub.Math.Factors;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// Some rows [A b] over the variables from <see cref="FirstKey"/> on, in an array or in scratch memory.
/// </summary>
internal readonly unsafe struct RowBlock
{
    public required Key[] AllKeys { get; init; }

    public required int Count { get; init; }

    public required int Stride { get; init; }

    public int FirstKey { get; init; }

    public double[]? Array { get; init; }

    public double* Pointer { get; init; }

    public int Offset { get; init; }

    /// <summary>Row i means nothing before column i.</summary>
    public bool IsTriangular { get; init; }

    /// <summary>Where b is, if not in the column after A: the last <see cref="Count"/> items.</summary>
    public double[]? Rhs { get; init; }

    /// <summary>The first row's number in a record of transformations; the others follow it.</summary>
    public int FirstSlot { get; init; }

    public ReadOnlySpan<Key> Keys => AllKeys.AsSpan(FirstKey);

    /// <summary>
    /// A reflection that reaches a row of a triangle leaves its diagonal positive, so one without is untouched.
    /// </summary>
    public bool IsZero(int row) => IsTriangular && Array is not null && Array[Offset + row * (Stride + 1)] == 0;

    public static RowBlock Of(LinearFactor factor) =>
        new() { AllKeys = factor.Keys, Count = factor.Count, Stride = factor.Stride, Array = factor.Rows };

    /// <summary>The marginal of a clique that holds it as a square root.</summary>
    public static RowBlock MarginalOf(Clique clique) => new()
    {
        AllKeys = clique.Keys,
        FirstKey = clique.FrontalCount,
        Count = clique.SeparatorSize,
        Stride = clique.Stride,
        Array = clique.Matrix,
        Offset = clique.Pivots * (clique.Stride + 1),
        IsTriangular = true,
        Rhs = clique.Rhs,
    };
}
