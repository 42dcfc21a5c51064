using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Anticipation;
using Rub.Math.Reuse.Outliers;

namespace Rub.Math.Reuse;

/// <summary>
/// All that one robot knows after a step or an amendment. It is immutable; <see cref="Phases"/> takes it to the next.
/// </summary>
public sealed partial class SlamState
{
    /// <summary>
    /// The number of a robot's last step. It is a little under 2³¹, so that looking some steps ahead cannot overflow,
    /// and <see cref="int.MaxValue"/> is beyond all steps.
    /// </summary>
    internal const int MaxStep = 2_147_480_000;

    private SlamState(Space space, SlamOptions options, Belief belief)
    {
        Space = space;
        Options = options;
        Belief = belief;
        Step = -1;
        Pose = Value.IdentityPose(space);
        Identity = new();
        Statistics = StepStatistics.None;
        PendingAmendments = [];
        Outliers = OutlierState.Empty;
    }

    private SlamState(SlamState other, Belief belief, in Value pose)
    {
        Space = other.Space;
        Options = other.Options;
        Belief = belief;
        Step = other.Step;
        Pose = pose;
        Identity = other.Identity;
        Statistics = other.Statistics;
        PendingAmendments = other.PendingAmendments;
        DeferredLiftCost = other.DeferredLiftCost;
        NextFactorNumber = other.NextFactorNumber;
        AbandonedRelinearizations = other.AbandonedRelinearizations;
        NeedsRelinearization = other.NeedsRelinearization;
        Unchecked = other.Unchecked;
        Outliers = other.Outliers;
        Marginalized = other.Marginalized;
        Horizon = other.Horizon;
        MapPoses = other.MapPoses;
        LatelyNamed = other.LatelyNamed;
        Reduced = other.Reduced;
        AbandonedReductions = other.AbandonedReductions;
        HasDroppedNonKeyframes = other.HasDroppedNonKeyframes;
    }

    public Space Space { get; }

    public SlamOptions Options { get; private init; }

    public Belief Belief { get; }

    /// <summary>The number of the newest pose: −1 before the first.</summary>
    public int Step { get; private init; }

    /// <summary>The newest pose's estimate.</summary>
    public Value Pose { get; }

    public Key PoseKey => Key.Pose(Space, Step);

    public Key NextPoseKey => Key.Pose(Space, Step + 1);

    /// <summary>
    /// How often, since it was started or restored, a variable that was due for a new linearisation point kept its old
    /// one, because the belief could not be solved at the new.
    /// </summary>
    public long AbandonedRelinearizations { get; private init; }

    /// <summary>
    /// Factors with a gated loss that are rejected at present. They are out of the belief, but keep their ids.
    /// </summary>
    public IEnumerable<(FactorId Id, Factor Factor)> Rejected =>
        Outliers.Rejected.Select(entry => (FactorId.Of(entry.Key, entry.Value), entry.Value));

    internal OutlierState Outliers { get; private init; }

    /// <summary>Shared by a posterior and all that is prepared from it.</summary>
    internal object Identity { get; private init; }

    internal long NextFactorNumber { get; private init; }

    internal StepStatistics Statistics { get; private init; }

    /// <summary>The amendments that <see cref="Statistics"/> has yet to take in, newest first.</summary>
    internal ImmutableStack<Amendment> PendingAmendments { get; private init; }

    /// <summary>This step's relinearisation is done.</summary>
    internal bool IsPrepared { get; private init; }

    /// <summary>
    /// Some old factors are known to be far from their linear models, so checking the new ones is not enough.
    /// </summary>
    internal bool NeedsRelinearization { get; private init; }

    /// <summary>It is not stored: a state that is restored has its old factors checked anyway.</summary>
    internal UncheckedCorrection Unchecked { get; private init; }

    internal DeferredLiftCost DeferredLiftCost { get; private init; }

    /// <summary>Only a prepared state has them, and only for as long as its linear system stays the same.</summary>
    internal ForeseenFactors? Foreseen { get; private init; }

    /// <summary>What Prepare wanted on top of the tree for the next step.</summary>
    private List<RankedVariable>? Wanted { get; init; }

    /// <summary>The state before step 0.</summary>
    public static SlamState Start(Space space, SlamOptions options) => new(space, options, EmptyBelief(options));

    /// <summary>
    /// Factorises a stored belief anew: its <see cref="Belief.Variables"/> and <see cref="Belief.Factors"/>. The
    /// factors get new ids.
    /// </summary>
    /// <exception cref="UnsolvableException">They have no unique, finite solution.</exception>
    public static SlamState Restore(
        SlamOptions options, ReadOnlySpan<Variable> variables, ReadOnlySpan<Factor> factors) =>
        RestoreNumbered(
            options,
            [.. variables],
            factors.ToArray().Select((factor, number) => ((long)number, factor)),
            factors.Length);

    /// <summary>The id of a factor of the belief, or of a rejected one.</summary>
    /// <exception cref="ArgumentException">The factor is neither.</exception>
    public FactorId IdOf(Factor factor)
    {
        if (Belief.FindLinearFactor(factor) is { } held)
            return held.Id;
        foreach (var (id, rejected) in Rejected.Reverse())
            if (ReferenceEquals(rejected.AsGiven, factor.AsGiven))
                return id;
        throw Missing($"a factor on {FactorId.VariableOf(factor)}");
    }

    /// <summary>The factor with this id, with the noise that it has now; null if it has been removed.</summary>
    public Factor? FindFactor(FactorId id) =>
        Outliers.HasRejected(id) ? Outliers.Rejected[id.Number] : Belief.Find(id)?.Source;

    /// <summary>
    /// The whole map near the nonlinear optimum, where <see cref="Belief.Solve"/> gives one linearised step. It costs a
    /// few factorisations of the map, and changes nothing, so it can run on another thread while the robot goes on.
    /// </summary>
    public Optimum SolveMap(CancellationToken cancellation = default) => MapSettling.SolveMap(Belief, cancellation);

    /// <summary><see cref="Restore"/> with the ids that the factors had.</summary>
    internal static SlamState RestoreNumbered(
        SlamOptions options, Variable[] variables, IEnumerable<(long Number, Factor Factor)> factors, long nextNumber)
    {
        var newest = variables.Select(variable => variable.Key).Where(key => key.IsPose).MaxBy(key => key.Index);
        var start = Start(newest.Space, options);
        var points = new LinearizationPoints(start.Belief, variables);
        LinearFactor[] linear = [.. factors.Select(entry => LinearFactor.Of(entry.Factor, entry.Number, points))];
        var belief = start.Belief.Apply(new() { NewPoints = variables, Added = linear, Last = [[newest]] });
        return new(start, belief, belief.Estimate(newest))
        {
            Step = newest.Index,
            NextFactorNumber = nextNumber,
            NeedsRelinearization = true,
        };
    }

    /// <inheritdoc cref="IdOf"/>
    internal ImmutableArray<FactorId> IdsOf(ImmutableArray<Factor> factors) =>
        factors.IsEmpty ? [] : [.. factors.Select(IdOf).Distinct()];

    /// <summary>
    /// The mapped landmarks whose linearisation points are within a radius. Cheap once the state is prepared.
    /// </summary>
    internal IEnumerable<Key> LandmarksNear(Point3 centre, double radius)
    {
        var isIndexCurrent = PendingAmendments.IsEmpty;
        if (isIndexCurrent && Statistics.Landmarks?.Near(Belief, centre, radius) is { } near)
            return near;
        return Belief.Variables
            .Where(variable => variable.Key.IsLandmark && (variable.Value.Position - centre).Length <= radius)
            .Select(variable => variable.Key);
    }

    /// <summary>Those of <see cref="LandmarksNear"/> that a plan may count on seeing, the oldest first.</summary>
    internal IEnumerable<Key> DependableLandmarksNear(Point3 centre, double radius) =>
        LandmarksNear(centre, radius).Where(key => !Statistics.Missing.Contains(key)).OrderBy(key => key.Index);

    internal SlamState Prepared(
        Belief belief, StepStatistics statistics, in LiftPlan lift, Variable[] moved, int abandoned) =>
        new(this, belief, PoseIn(belief))
        {
            Statistics = statistics.Follow(Belief, moved),
            MapPoses = MapPoses?.Follow(Belief, moved),
            PendingAmendments = [],
            IsPrepared = true,
            Foreseen = moved.Length == 0 ? Foreseen : null,
            Wanted = lift.Wanted,
            DeferredLiftCost = lift.DeferredCost,
            AbandonedRelinearizations = AbandonedRelinearizations + abandoned,
        };

    /// <summary>For a prepared state.</summary>
    internal SlamState With(ForeseenFactors? foreseen) =>
        new(this, Belief, Pose) { IsPrepared = true, Wanted = Wanted, Foreseen = foreseen };

    internal SlamState Amended(Belief posterior, Amendment amendment, in Value pose) => new(this, posterior, pose)
    {
        Step = amendment.Pose is null ? Step : Step + 1,
        Options = amendment.Retain is { } retain ? Options with { Retain = retain } : Options,
        Reduced = null,
        LatelyNamed = LatelyNamedWith(amendment.Returns.Named),
        Identity = new(),
        PendingAmendments = PendingAmendments.Push(amendment),
        NextFactorNumber = NextFactorNumber + amendment.Added.Length + (amendment.Motion is null ? 0 : 1),
    };

    /// <param name="rejectedCount">How many new factors have taken a number without entering the belief.</param>
    internal SlamState With(OutlierState outliers, int rejectedCount = 0) =>
        new(this, Belief, Pose) { Outliers = outliers, NextFactorNumber = NextFactorNumber + rejectedCount };

    internal SlamState Relinearized(Belief belief, Variable[] moved, bool needsRelinearization) =>
        new(this, belief, PoseIn(belief))
        {
            Statistics = Statistics.Follow(Belief, moved),
            MapPoses = MapPoses?.Follow(Belief, moved),
            NeedsRelinearization = needsRelinearization,
            Unchecked = default,
        };

    internal SlamState With(in UncheckedCorrection correction) => new(this, Belief, Pose) { Unchecked = correction };

    /// <exception cref="UnsolvableException">The belief has no solution at these points.</exception>
    internal SlamState Reinitialized(Variable[] points)
    {
        var belief = Belief.Apply(new() { NewPoints = points, Last = [[PoseKey]] });
        return Relinearized(belief, points, needsRelinearization: true);
    }

    /// <summary>The order that an elimination must keep: what is lifted, and the newest pose last.</summary>
    internal Key[][] LiftedOrder() => LiftedSet.Cliques(PoseKey, Wanted ?? [], []);

    /// <summary>The same for one that adds the next pose.</summary>
    internal Key[][] OrderWithNextPose()
    {
        var order = Step < 0 ? [[]] : LiftedOrder();
        order[^1] = [.. order[^1], NextPoseKey];
        return order;
    }

    private static Belief EmptyBelief(SlamOptions options)
    {
        if (options.Method == UpdateMethod.Batch)
            return BatchBelief.Blank;
        return BayesTree.Of(options.AlwaysQr ? Factorization.Qr : Factorization.Cholesky);
    }

    /// <summary>The newest step's variable of the family with this name, if the belief has one.</summary>
    private Key? FindStepKey(string familyName)
    {
        foreach (var family in KeyFamily.OfSteps)
            if (family.Name == familyName && Step >= 0 && Belief.Contains(family[Step]))
                return family[Step];
        return null;
    }

    private Value PoseIn(Belief belief) => belief == Belief ? Pose : belief.Estimate(PoseKey);
}
