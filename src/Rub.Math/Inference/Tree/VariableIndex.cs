using System.Runtime.CompilerServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Inference.Tree;

/// <summary>A variable's offset from its linearisation point.</summary>
[InlineArray(Manifold.MaxDimension)]
internal struct Tangent
{
    private double first;
}

/// <summary>A tree's tables, by key.</summary>
/// <param name="Cliques">The clique in which each variable is frontal.</param>
/// <param name="Deltas">The solution as of the last back-substitution.</param>
internal sealed record VariableIndex(KeyTable<Value> Points, KeyTable<Clique> Cliques, KeyTable<Tangent> Deltas)
{
    public static VariableIndex Empty { get; } = new(default, default, default);

    public Clique CliqueOf(Key key) => Cliques[key] ?? throw new KeyNotFoundException($"{key} is not in the belief");

    /// <summary>Of the cliques of variables that lie on one path to the root, the lowest.</summary>
    public Clique? LowestClique(ReadOnlySpan<Key> keys)
    {
        Clique? lowest = null;
        foreach (var key in keys)
        {
            if (Cliques[key] is not { } clique)
                continue;
            if (lowest is null || clique.Serial < lowest.Serial)
                lowest = clique;
        }
        return lowest;
    }

    public VariableIndex With(TreeChange change)
    {
        var points = Points.ToBuilder();
        var cliques = Cliques.ToBuilder();
        var deltas = Deltas.ToBuilder();
        foreach (var key in change.Dropped)
        {
            points.Clear(key);
            cliques.Clear(key);
            deltas.Clear(key);
        }
        foreach (ref readonly var variable in change.NewPoints.AsSpan())
        {
            if (Points[variable.Key].Kind != ValueKind.None)
                deltas.Set(variable.Key, default);
            points.Set(variable.Key, variable.Value);
        }
        foreach (var clique in change.Built)
            foreach (var key in clique.Frontals)
                cliques.Set(key, clique);
        return new(points.Current, cliques.Current, deltas.Current);
    }
}

/// <summary>What an update did to a tree.</summary>
/// <param name="Built">The new cliques, children first and the root last.</param>
internal sealed record TreeChange(Clique[] Built, Variable[] NewPoints, Key[] Dropped);
