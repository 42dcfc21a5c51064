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

    /// <summary>Every pose before this step has left the belief, or stays in it as a place.</summary>
    internal int Horizon { get; private init; }

    /// <summary>Null until a reduction of the map has filed them.</summary>
    internal SpatialGrid? MapPoses { get; private init; }

    /// <summary>What has left since the last amendment; null if nothing has.</summary>
    internal ReductionResult? Reduced { get; private init; }

    /// <summary>So many of the newest poses are sure to be held.</summary>
    internal int Window => Options.Retain.Steps ?? (Options.Retain.IsMap ? ReducedMapPolicy.Window : int.MaxValue);

    /// <summary>
    /// Some poses have left as they were <see cref="NonKeyframePoses"/>, which they may do beyond the horizon.
    /// </summary>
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
    /// <param name="departures">The earliest first; by default those that the state remembers.</param>
    internal IReadOnlyDictionary<Key, Value> WithMarginalized(
        IReadOnlyDictionary<Key, Value> held, IEnumerable<AnchoredPose>? departures = null) =>
        MarginalizedPoses.Propagate(
            departures ?? Marginalized.Poses, Space, held, (left, anchor) => left.PoseGiven(anchor));

    /// <summary>The covariance of every variable, and of every pose that has left.</summary>
    /// <param name="departures">The earliest first; by default those that the state remembers.</param>
    internal IReadOnlyDictionary<Key, double[,]> Covariances(IEnumerable<AnchoredPose>? departures = null) =>
        MarginalizedPoses.Propagate(
            departures ?? Marginalized.Poses,
            Space,
            Belief.MarginalCovariances(),
            (left, anchor) => left.CovarianceGiven(anchor));

    /// <summary>The refusal of a factor that is to be retracted or reweighted.</summary>
    internal ArgumentException Missing(string factor) => new(!MayHaveMarginalizedPoses
        ? $"{factor} is not in the belief"
        : $"{factor} is not in the belief: if it was folded into a marginal when its pose left, "
            + "it cannot be retracted or reweighted");

    /// <summary>For a state that is being restored.</summary>
    internal SlamState With(MarginalizedPoses past, int horizon, bool hasPassedPoses) =>
        new(this, Belief, Pose) { Marginalized = past, Horizon = horizon, HasDroppedNonKeyframes = hasPassedPoses };

    internal SlamState WithReductionAbandoned() =>
        new(this, Belief, Pose) { AbandonedReductions = AbandonedReductions + 1 };

    internal SlamState After(ReductionResult reduced, Belief belief, OutlierState docket)
    {
        var reduction = reduced.Reduction;
        var past = Marginalized.With(new(Step, reduced.Reduction.Poses));
        var stayed = Enumerable.Range(Horizon, reduction.Horizon - Horizon)
            .Select(step => Key.Pose(Space, step))
            .Where(belief.Contains);
        return new(this, belief, PoseIn(belief))
        {
            Reduced = reduced,
            Outliers = docket,
            Horizon = reduction.Horizon,
            HasDroppedNonKeyframes = HasDroppedNonKeyframes || reduction.NonKeyframe is not null,
            Marginalized = Options.HistorySteps is { } steps ? past.Since(Step - steps) : past,
            MapPoses = Options.Retain.IsMap
                ? MapPoses?.With(belief, stayed) ?? ReducedMapPolicy.IndexMapPoses(belief, reduction.Horizon)
                : null,
            Statistics = Statistics.Without(Belief, [.. reduction.Variables]),
        };
    }
}
