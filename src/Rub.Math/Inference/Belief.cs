using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Reduction;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference;

/// <summary>
/// A Gaussian over variables of any kind: the factors, linearised and factorised. It is immutable and safe to share
/// between threads; an update returns a new belief that shares all it did not touch, and one that fails changes
/// nothing.
/// </summary>
public abstract class Belief
{
    private protected Belief()
    {
    }

    public static Belief Empty => BayesTree.Of(Factorization.Cholesky);

    /// <summary>Every variable with its linearisation point, in no particular order.</summary>
    public abstract IEnumerable<Variable> Variables { get; }

    /// <summary>Every factor, in no particular order.</summary>
    public IEnumerable<Factor> Factors => LinearFactors.Select(factor => factor.Source);

    internal abstract IEnumerable<LinearFactor> LinearFactors { get; }

    public bool Contains(Key key) => PointOf(key).Kind != ValueKind.None;

    /// <exception cref="KeyNotFoundException">There is no such variable.</exception>
    public Value LinearizationPoint(Key key) =>
        Contains(key) ? PointOf(key) : throw new KeyNotFoundException($"{key} is not in the belief");

    /// <summary>
    /// The exact mean of one variable. It costs little for the newest pose, and a walk from the root for others.
    /// </summary>
    /// <exception cref="KeyNotFoundException">There is no such variable.</exception>
    public abstract Value Estimate(Key key);

    /// <summary>The exact mean of every variable.</summary>
    public abstract IReadOnlyDictionary<Key, Value> Solve();

    /// <summary>The joint covariance of the variables' tangents, in the order given.</summary>
    /// <exception cref="KeyNotFoundException">There is no such variable.</exception>
    public abstract double[,] Covariance(params ReadOnlySpan<Key> keys);

    /// <summary>Every variable's own covariance, for far less than asking one by one.</summary>
    public abstract IReadOnlyDictionary<Key, double[,]> MarginalCovariances();

    /// <summary>
    /// The standard incremental update: adds variables and factors, and removes factors added earlier.
    /// </summary>
    /// <exception cref="ArgumentException">A variable is there already, or a factor names one that is not.</exception>
    /// <exception cref="UnsolvableException">The result would have no unique, finite solution.</exception>
    public Belief Update(
        ReadOnlySpan<Variable> variables, ReadOnlySpan<Factor> factors, ReadOnlySpan<Factor> removed = default)
    {
        var added = new LinearizationPoints(this, variables).Linearize(factors);
        var edit = new BeliefEdit
        {
            NewPoints = variables.ToArray(),
            Added = added,
            Removed = [.. removed.ToArray().Select(LinearFactorOf).Distinct()],
        };
        var newest = Array.FindLastIndex(edit.NewPoints, variable => variable.Key.IsPose);
        return RankCheck.RequireDetermined(
            Apply(newest < 0 ? edit : edit with { Last = [[variables[newest].Key]] }), edit.Removed);
    }

    /// <summary>
    /// Linearises anew, at its estimate, each variable that has moved by the threshold or more in any component.
    /// </summary>
    /// <exception cref="UnsolvableException">The result would have no unique, finite solution.</exception>
    public Belief Relinearize(double threshold)
    {
        var solved = BackSubstitute(0, threshold, out var moved);
        return moved.Length == 0 ? solved : solved.Apply(new BeliefEdit { NewPoints = moved });
    }

    /// <summary>
    /// Takes variables out, and keeps all that their factors said of the others: those have the same mean and
    /// covariance as before. The factors are replaced by dense ones on the variables' neighbours, which stay as they
    /// were linearised, but for following a rigid movement of those neighbours. So relinearise first, if the points may
    /// be far off.
    /// </summary>
    /// <exception cref="KeyNotFoundException">There is no such variable.</exception>
    /// <exception cref="UnsolvableException">The result would have no unique, finite solution.</exception>
    public Belief Marginalize(params ReadOnlySpan<Key> keys)
    {
        foreach (var key in keys)
            _ = LinearizationPoint(key);
        return Apply(ExactMarginalization.Of(this, [.. keys.ToArray().Distinct()]));
    }

    /// <summary>The factors that name a variable of the belief, in no particular order.</summary>
    internal abstract IEnumerable<LinearFactor> LinearFactorsOn(Key key);

    /// <inheritdoc cref="LinearFactorsOn"/>
    internal IEnumerable<Factor> FactorsOn(Key key) => LinearFactorsOn(key).Select(factor => factor.Source);

    internal LinearFactor? Find(FactorId id) =>
        Contains(id.Variable)
            ? LinearFactorsOn(id.Variable).FirstOrDefault(factor => factor.Number == id.Number)
            : null;

    /// <exception cref="ArgumentException">The factor is not in the belief.</exception>
    internal LinearFactor LinearFactorOf(Factor factor) =>
        FindLinearFactor(factor)
        ?? throw new ArgumentException($"a factor on {FactorId.VariableOf(factor)} is not in the belief");

    /// <summary>
    /// The factor, or the one that stands for it at an anchor, if that still has one of its variables.
    /// </summary>
    internal LinearFactor? FindLinearFactor(Factor factor)
    {
        // A pose has few factors, where a landmark may have any number.
        var keys = factor.KeyArray.Where(Contains).OrderByDescending(key => key.IsPose);
        return keys.Take(1).SelectMany(LinearFactorsOn).FirstOrDefault(StandsForIt);

        bool StandsForIt(LinearFactor held) =>
            ReferenceEquals(held.Source, factor) || ReferenceEquals(held.Source.Original, factor);
    }

    /// <summary>The same system as a tree. One that is made for this has the given variable last.</summary>
    internal abstract BayesTree AsTree(Key last);

    internal Dictionary<Key, Value> Estimates(IReadOnlyCollection<Key> keys) => keys.ToDictionary(key => key, Estimate);

    /// <summary>The linearisation point, or the default value if there is no such variable.</summary>
    internal abstract ref readonly Value PointOf(Key key);

    /// <summary>The mean as of the last back-substitution. It costs a lookup.</summary>
    internal abstract Value LastEstimate(Key key);

    /// <summary>Refreshes <see cref="LastEstimate"/>, as far as it changes by the wildfire threshold.</summary>
    /// <param name="moved">
    /// Those that are now the relinearisation threshold from their points, with their estimates.
    /// </param>
    internal abstract Belief BackSubstitute(double wildfire, double relinearize, out Variable[] moved);

    /// <summary>Eliminates again what the edit touches.</summary>
    internal abstract Belief Apply(in BeliefEdit edit);
}
