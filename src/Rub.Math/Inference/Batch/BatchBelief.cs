using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference.Batch;

/// <summary>The baseline that factorises everything at every update.</summary>
internal sealed class BatchBelief : Belief
{
    private readonly Key[] keys;
    private readonly KeyTable<Value> points;
    private readonly LinearFactor[] factors;
    private readonly Lazy<(SparseSystem System, double[] Solution)> solved;

    private BatchBelief(Key[] keys, KeyTable<Value> points, LinearFactor[] factors)
    {
        this.keys = keys;
        this.points = points;
        this.factors = factors;
        // Factorising on demand spares the one after relinearising, unless something reads it.
        solved = new(Factorize);
    }

    public static BatchBelief Blank { get; } = new([], default, []);

    public override IEnumerable<Variable> Variables => keys.Select(key => new Variable(key, PointOf(key)));

    internal override IEnumerable<LinearFactor> LinearFactors => factors;

    internal int Count => keys.Length;

    public override Value Estimate(Key key) => LinearizationPoint(key).Retract(DeltaOf(key));

    public override IReadOnlyDictionary<Key, Value> Solve() => keys.ToDictionary(key => key, Estimate);

    public override double[,] Covariance(params ReadOnlySpan<Key> keys) =>
        solved.Value.System.Covariance(keys, refinements: 0);

    /// <summary>CSparse does not expose its factor, so a tree of the same system answers this.</summary>
    public override IReadOnlyDictionary<Key, double[,]> MarginalCovariances() =>
        AsTree(keys.LastOrDefault()).MarginalCovariances();

    internal override IEnumerable<LinearFactor> LinearFactorsOn(Key key) =>
        factors.Where(factor => factor.Keys.Contains(key));

    internal override BayesTree AsTree(Key last) =>
        BayesTree.Of(Factorization.Cholesky)
            .Apply(new() { NewPoints = [.. Variables], Added = factors, Last = [[last]] });

    internal override ref readonly Value PointOf(Key key) => ref points[key];

    internal override Value LastEstimate(Key key) => Estimate(key);

    internal override Belief BackSubstitute(double wildfire, double relinearize, out Variable[] moved)
    {
        var low = double.BitIncrement(-relinearize);
        var high = double.BitDecrement(relinearize);
        var due = keys.Where(key => DeltaOf(key).ContainsAnyExceptInRange(low, high));
        moved = [.. due.Select(key => new Variable(key, Estimate(key)))];
        return this;
    }

    internal override Belief Apply(in BeliefEdit edit)
    {
        var next = points.ToBuilder();
        foreach (var variable in edit.NewPoints)
            next.Set(variable.Key, variable.Value);
        foreach (var key in edit.Dropped)
            next.Clear(key);
        var isKnown = edit.NewPoints.Select(variable => variable.Key).ToLookup(Contains);
        var moved = isKnown[true].ToHashSet();
        var removed = edit.Removed.ToHashSet();
        if (moved.Count == 0 && removed.Count == 0 && edit.Added.Length == 0 && edit.NewPoints.Length == 0)
            return this;
        List<LinearFactor> kept = new(factors.Length);
        foreach (var factor in factors)
        {
            if (removed.Remove(factor))
                continue;
            kept.Add(moved.Overlaps(factor.Keys) ? factor.RelinearizedAt(new StoredPoints(next.Current)) : factor);
        }
        if (removed.Count > 0)
            throw new ArgumentException("a factor to remove is not in the belief");
        Key[] nextKeys = [.. keys.Except(edit.Dropped), .. isKnown[false]];
        return new BatchBelief(nextKeys, next.Current, [.. kept, .. edit.Added]);
    }

    private (SparseSystem, double[]) Factorize()
    {
        try
        {
            var system = new SparseSystem(keys, factors);
            return (system, system.Solve(refinements: 0));
        }
        catch (UnsolvableException)
        {
            // A tree fails with the name of the variable at fault, which CSparse cannot give.
            AsTree(keys[^1]);
            throw;
        }
    }

    private ReadOnlySpan<double> DeltaOf(Key key) =>
        solved.Value.Solution.AsSpan(solved.Value.System.OffsetOf(key), key.Dimension);

    private readonly struct StoredPoints(KeyTable<Value> points) : ILinearizationPoints
    {
        public Value PointOf(Key key) => points[key];
    }
}
