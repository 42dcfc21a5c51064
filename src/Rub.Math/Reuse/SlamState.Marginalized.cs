using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse.Anticipation;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;

namespace Rub.Math.Reuse;

// What a state knows of all that has left its belief.
public sealed partial class SlamState
{
    /// <summary>
    /// How often variables that were due to leave stayed, because the belief could not be solved without them.
    /// </summary>
    public long AbandonedReductions { get; private init; }

    internal MarginalizedPoses Marginalized { get; private init; } = MarginalizedPoses.None;

    /// <summary>Every pose before this step has left the belief, or stays in it as a map pose.</summary>
    internal int Horizon { get; private init; }

    /// <summary>Null until a reduction of the map has indexed them.</summary>
    internal SpatialGrid? MapPoses { get; private init; }

    /// <summary>The steps of the last poses that were named after they had left.</summary>
    internal ImmutableArray<int> LatelyNamed { get; private init; } = [];

    /// <summary>What has left since the last amendment; null if nothing has.</summary>
    internal ReductionResult? Reduced { get; private init; }

    /// <summary>So many of the newest poses are sure to be held.</summary>
    internal int Window => Options.Retain.Steps ?? (Options.Retain.IsMap ? ReducedMapPolicy.Window : int.MaxValue);

    /// <summary>Some poses have left as <see cref="NonKeyframePoses"/>, which they may do beyond the horizon.</summary>
    internal bool HasDroppedNonKeyframes { get; private init; }

    internal bool MayHaveMarginalizedPoses => Horizon > 0 || HasDroppedNonKeyframes;

    /// <summary>
    /// A pose's estimate, also after it has left the belief: it then follows the corrections of a pose that stayed.
    /// Null for a step that is still to come, or beyond <see cref="SlamOptions.HistorySteps"/>.
    /// </summary>
    public Value? PoseAt(int step) =>
        step < 0 || step > Step ? (Value?)null : Marginalized.Estimate(Key.Pose(Space, step), Belief);

    /// <summary>Every pose that <see cref="PoseAt"/> knows, by step, for far less than asking one by one.</summary>
    public IReadOnlyList<Variable> Trajectory() =>
    [
        .. WithMarginalized(Belief.Solve())
            .Where(entry => entry.Key.IsPose)
            .Select(entry => new Variable(entry.Key, entry.Value))
            .OrderBy(pose => pose.Key.Index),
    ];

    /// <summary>Values of the belief's variables, and with them those of the poses that have left it.</summary>
    /// <param name="poses">The earliest first; by default those that the state remembers.</param>
    internal IReadOnlyDictionary<Key, Value> WithMarginalized(
        IReadOnlyDictionary<Key, Value> held, IEnumerable<AnchoredPose>? poses = null) =>
        MarginalizedPoses.Propagate(
            poses ?? Marginalized.Poses, Space, held, (left, anchor) => left.PoseGiven(anchor));

    /// <summary>The covariance of every variable, and of every pose that has left.</summary>
    /// <param name="poses">The earliest first; by default those that the state remembers.</param>
    internal IReadOnlyDictionary<Key, double[,]> Covariances(IEnumerable<AnchoredPose>? poses = null) =>
        MarginalizedPoses.Propagate(
            poses ?? Marginalized.Poses,
            Space,
            Belief.MarginalCovariances(),
            (left, anchor) => left.CovarianceGiven(anchor));

    /// <summary>The refusal of a factor that is to be retracted or reweighted.</summary>
    internal ArgumentException Missing(string factor) => new(!MayHaveMarginalizedPoses
        ? $"{factor} is not in the belief"
        : $"{factor} is not in the belief: if it was folded into a marginal when its pose left, "
            + "it cannot be retracted or reweighted");

    /// <summary>For a state that is being restored.</summary>
    internal SlamState With(MarginalizedPoses marginalized, int horizon, bool hasDroppedNonKeyframes) =>
        new(this, Belief, Pose)
        {
            Marginalized = marginalized,
            Horizon = horizon,
            HasDroppedNonKeyframes = hasDroppedNonKeyframes,
        };

    /// <summary>For a state that is being restored.</summary>
    internal SlamState WithLatelyNamed(IEnumerable<int> steps) => new(this, Belief, Pose) { LatelyNamed = [.. steps] };

    internal SlamState With(PoseReturns returns)
    {
        if (returns.Poses.IsEmpty)
            return this;
        var belief = Belief.Apply(ReturnedPoses.Adding(returns.Poses, Belief) with { Last = LiftedOrder() });
        return new(this, belief, PoseIn(belief)) { IsPrepared = IsPrepared, Wanted = Wanted };
    }

    internal SlamState WithReductionAbandoned() =>
        new(this, Belief, Pose) { AbandonedReductions = AbandonedReductions + 1 };

    internal SlamState After(ReductionResult reduced, Belief belief, OutlierState outliers)
    {
        var reduction = reduced.Reduction;
        var marginalized = Marginalized.With(new(Step, reduced.Reduction.Poses));
        var stayed = Enumerable.Range(Horizon, reduction.Horizon - Horizon)
            .Select(step => Key.Pose(Space, step))
            .Where(belief.Contains);
        SpatialGrid? mapPoses = null;
        if (Options.Retain.IsMap)
            mapPoses = MapPoses?.With(belief, stayed) ?? ReducedMapPolicy.IndexMapPoses(belief, reduction.Horizon);
        return new(this, belief, PoseIn(belief))
        {
            Reduced = reduced,
            Outliers = outliers,
            Horizon = reduction.Horizon,
            HasDroppedNonKeyframes = HasDroppedNonKeyframes || reduction.NonKeyframe is not null,
            Marginalized = Options.HistorySteps is { } steps ? marginalized.Since(Step - steps) : marginalized,
            MapPoses = mapPoses,
            Statistics = Statistics.Without(Belief, [.. reduction.Variables]),
        };
    }

    private ImmutableArray<int> LatelyNamedWith(ImmutableArray<int> named) =>
        named.IsEmpty ? LatelyNamed : [.. LatelyNamed.Concat(named).TakeLast(ReturnedPoses.Remembered)];
}
