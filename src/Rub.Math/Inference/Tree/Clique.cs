using Rub.Math.Factors;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>
/// How a clique holds the marginal on its separator, which stands for its whole subtree when the parent is eliminated.
/// </summary>
internal enum MarginalForm
{
    /// <summary>A packed upper triangle of information after R, and the linear term after d.</summary>
    Information,

    /// <summary>More triangular rows after R, and their right-hand side after d.</summary>
    SquareRoot,

    /// <summary>
    /// Not held, in this clique or its ancestors: the next elimination takes them all in. The belief is complete
    /// without it.
    /// </summary>
    Stale,
}

/// <summary>A clique before its numbers.</summary>
internal readonly record struct CliqueParts(
    Key[] Keys, int FrontalCount, LinearFactor[] Factors, Clique[] Children, long Serial);

/// <summary>
/// One node of a Bayes tree: the conditional R · frontals + S · separator = d. Never changed once built.
/// </summary>
internal sealed class Clique(
    in CliqueParts parts, int pivots, int size, double[] matrix, double[] rhs, MarginalForm form)
{
    /// <summary>The frontal variables in the order of elimination, then the separator.</summary>
    public Key[] Keys { get; } = parts.Keys;

    public int FrontalCount { get; } = parts.FrontalCount;

    /// <summary>Scalar dimensions of the frontal variables.</summary>
    public int Pivots { get; } = pivots;

    /// <summary>Scalar dimensions of all variables.</summary>
    public int Size { get; } = size;

    /// <summary>
    /// [R S] by rows of <see cref="Stride"/>, then the marginal. An update of the right-hand side shares it.
    /// </summary>
    public double[] Matrix { get; } = matrix;

    /// <summary>d, then the marginal's share unless that is stale.</summary>
    public double[] Rhs { get; } = rhs;

    public MarginalForm Form { get; } = form;

    /// <summary>The factors whose first variable to be eliminated is frontal here.</summary>
    public LinearFactor[] Factors { get; } = parts.Factors;

    public Clique[] Children { get; } = parts.Children;

    /// <summary>Cliques are numbered as they are built, so a parent's is higher than its children's.</summary>
    public long Serial { get; } = parts.Serial;

    public int Stride => DenseKernels.Stride(Size);

    public int SeparatorSize => Size - Pivots;

    public ReadOnlySpan<Key> Frontals => Keys.AsSpan(0, FrontalCount);

    public ReadOnlySpan<Key> Separator => Keys.AsSpan(FrontalCount);

    /// <summary>The variable that a scalar column belongs to.</summary>
    public static Key KeyOfColumn(ReadOnlySpan<Key> keys, int column)
    {
        var index = 0;
        while (column >= keys[index].Dimension)
            column -= keys[index++].Dimension;
        return keys[index];
    }

    /// <summary>This clique and all below it, parents first.</summary>
    /// <param name="enter">Whether to go down into a child.</param>
    public IEnumerable<Clique> Subtree(Predicate<Clique>? enter = null)
    {
        var pending = new Stack<Clique>([this]);
        while (pending.TryPop(out var clique))
        {
            yield return clique;
            foreach (var child in clique.Children)
                if (enter is null || enter(child))
                    pending.Push(child);
        }
    }
}
