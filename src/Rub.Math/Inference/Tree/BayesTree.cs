using System.Runtime.CompilerServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Elimination;

namespace Rub.Math.Inference.Tree;

internal enum Factorization
{
    /// <summary>Cholesky, and QR where that is ill-conditioned.</summary>
    Cholesky,
    Qr,
}

/// <summary>
/// A belief as an immutable Bayes tree, the structure of iSAM2 (Kaess and others). Cliques point only to their
/// children, so an update copies just the paths to the root. A part of the graph that is joined to no other hangs from
/// the root with an empty separator.
/// </summary>
internal sealed class BayesTree : Belief
{
    // So many new points are quicker to look through than to enter in the tables.
    private const int FewPoints = 8;

    // Until its first reader brings the tables up to date, a tree has its predecessor's and the change since.
    private Tables tables;

    private BayesTree(Factorization factorization, Clique? root, Tables tables)
    {
        Factorization = factorization;
        Root = root;
        this.tables = tables;
    }

    public Factorization Factorization { get; }

    public Clique? Root { get; }

    /// <summary>Cliques with a higher serial are newer than the last back-substitution.</summary>
    public long SolvedThrough { get; private init; }

    /// <summary>The last elimination found Cholesky ill-conditioned, so the next goes straight to QR.</summary>
    public bool IllConditioned { get; private init; }

    /// <summary>How many variables the last update eliminated, or absorbed rows into.</summary>
    public int Eliminated { get; private init; }

    public long NextSerial => (Root?.Serial ?? SolvedThrough) + 1;

    public bool HasStaleMarginals =>
        Root is not null && Array.Exists(Root.Children, child => child.Form == MarginalForm.Stale);

    public VariableIndex Index
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => tables is { Pending: null } current ? current.Index : UpdateTables();
    }

    /// <summary>
    /// The top that the last change built, children first, while the tables do not have it yet; otherwise empty.
    /// </summary>
    public ReadOnlySpan<Clique> JustBuilt => tables.Pending?.Built;

    public override IEnumerable<Variable> Variables
    {
        get
        {
            foreach (var clique in Cliques)
                for (var i = 0; i < clique.FrontalCount; i++)
                    yield return new(clique.Keys[i], PointOf(clique.Keys[i]));
        }
    }

    internal override IEnumerable<LinearFactor> LinearFactors => Cliques.SelectMany(clique => clique.Factors);

    internal IEnumerable<Clique> Cliques => Root?.Subtree() ?? [];

    public static BayesTree Of(Factorization factorization) => new(factorization, null, new(VariableIndex.Empty, null));

    public Clique? ParentOf(Clique clique) => clique == Root ? null : Index.LowestClique(clique.Separator) ?? Root;

    /// <summary>The tree that follows from this one by a change.</summary>
    public BayesTree After(TreeChange change, int eliminated, bool illConditioned) =>
        new(Factorization, change.Built.Length > 0 ? change.Built[^1] : null, new(Index, change))
        {
            SolvedThrough = SolvedThrough,
            IllConditioned = illConditioned,
            Eliminated = eliminated,
        };

    public override Value Estimate(Key key) => BackSubstitution.Estimate(this, key, LinearizationPoint(key));

    /// <summary>
    /// The mean of a variable whose linearisation point the caller knows. For one in the root it needs no tables.
    /// </summary>
    public Value Estimate(in Variable variable) => BackSubstitution.Estimate(this, variable.Key, variable.Value);

    /// <summary>A variable's linearisation point, without waiting for the tables after a small change.</summary>
    public Value PeekPoint(Key key)
    {
        var current = tables;
        if (current.Pending is not { NewPoints.Length: <= FewPoints } change)
            return Index.Points[key];
        foreach (ref readonly var variable in change.NewPoints.AsSpan())
            if (variable.Key == key)
                return variable.Value;
        return current.Index.Points[key];
    }

    public override IReadOnlyDictionary<Key, Value> Solve() => BackSubstitution.Solve(this);

    public override double[,] Covariance(params ReadOnlySpan<Key> keys) => JointCovariance.Of(this, keys);

    public override IReadOnlyDictionary<Key, double[,]> MarginalCovariances() => CovarianceRecursion.Marginals(this);

    /// <summary>
    /// They are in the variable's home, and in those cliques below it that have it in their separators.
    /// </summary>
    internal override IEnumerable<LinearFactor> LinearFactorsOn(Key key)
    {
        foreach (var clique in Index.CliqueOf(key).Subtree(clique => clique.Keys.Contains(key)))
            foreach (var factor in clique.Factors)
                if (factor.Keys.Contains(key))
                    yield return factor;
    }

    internal override BayesTree AsTree(Key last) => this;

    internal override ref readonly Value PointOf(Key key) => ref Index.Points[key];

    internal override Value LastEstimate(Key key) => Index.Points[key].Retract(Index.Deltas[key]);

    internal override BayesTree BackSubstitute(double wildfire, double relinearize, out Variable[] moved)
    {
        var deltas = BackSubstitution.Wildfire(this, wildfire, relinearize, out moved);
        return new(Factorization, Root, new(Index with { Deltas = deltas }, null))
        {
            SolvedThrough = NextSerial - 1,
            IllConditioned = IllConditioned,
        };
    }

    internal override BayesTree Apply(in BeliefEdit edit) => Reelimination.Apply(this, edit);

    /// <summary>Threads that race here build equal tables, and either may stay.</summary>
    private VariableIndex UpdateTables()
    {
        var current = tables;
        if (current.Pending is null)
            return current.Index;
        var index = current.Index.With(current.Pending);
        tables = new(index, null);
        return index;
    }

    private sealed record Tables(VariableIndex Index, TreeChange? Pending);
}
