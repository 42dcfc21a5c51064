using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse.Anticipation;
using Rub.Math.Reuse.Judging;
using Rub.Math.Reuse.Retaining;

namespace Rub.Math.Reuse;

// What a state knows of all that has left its belief.
public sealed partial class SlamState
{
    /// <summary>How often variables that were due to leave stayed, because the belief could not be solved without them.</summary>
    public long AbandonedReductions { get; private init; }

    internal Past Past { get; private init; } = Past.None;

    /// <summary>Every pose before this step has left the belief, or stays in it as a place.</summary>
    internal int Horizon { get; private init; }

    /// <summary>Null until a reduction of the map has filed them.</summary>
    internal SpatialGrid? Places { get; private init; }

    /// <summary>What has left since the last amendment; null if nothing has.</summary>
    internal Reduced? Reduced { get; private init; }

    /// <summary>So many of the newest poses are sure to be held.</summary>
    internal int Window => Options.Retain.Steps ?? (Options.Retain.IsMap ? MapPolicy.Window : int.MaxValue);

    /// <summary>Some poses have left as they were <see cref="Passing"/>, which they may do beyond the horizon.</summary>
    internal bool HasPassedPoses { get; private init; }

    internal bool MayHaveLostPoses => Horizon > 0 || HasPassedPoses;

    /// <summary>
    /// A pose's estimate, also after it has left the belief: it then follows the corrections of a pose that stayed. Null for a step
    /// that is still to come, or beyond <see cref="SlamOptions.HistorySteps"/>.
    /// </summary>
    public Value? PoseAt(int step) => step < 0 || step > Step ? (Value?)null : Past.Estimate(Key.Pose(Space, step), Belief);

    /// <summary>Every pose that <see cref="PoseAt"/> knows, by step, for far less than asking one by one.</summary>
    public IReadOnlyList<Variable> Trajectory() =>
    [
        .. WithPast(Belief.Solve()).Where(entry => entry.Key.IsPose).Select(entry => new Variable(entry.Key, entry.Value))
            .OrderBy(pose => pose.Key.Index),
    ];

    /// <summary>Values of the belief's variables, and with them those of the poses that have left it.</summary>
    /// <param name="departures">The earliest first; by default those that the state remembers.</param>
    internal IReadOnlyDictionary<Key, Value> WithPast(IReadOnlyDictionary<Key, Value> held, IEnumerable<Departure>? departures = null) =>
        Past.Trace(departures ?? Past.Departures, Space, held, (left, anchor) => left.PoseGiven(anchor));

    /// <summary>The covariance of every variable, and of every pose that has left.</summary>
    /// <param name="departures">The earliest first; by default those that the state remembers.</param>
    internal IReadOnlyDictionary<Key, double[,]> Covariances(IEnumerable<Departure>? departures = null) =>
        Past.Trace(departures ?? Past.Departures, Space, Belief.MarginalCovariances(), (left, anchor) => left.CovarianceGiven(anchor));

    /// <summary>The refusal of a factor that is to be retracted or reweighted.</summary>
    internal ArgumentException Missing(string factor) => new(!MayHaveLostPoses
        ? $"{factor} is not in the belief"
        : $"{factor} is not in the belief: if it was folded into a marginal when its pose left, it cannot be retracted or reweighted");

    /// <summary>For a state that is being restored.</summary>
    internal SlamState With(Past past, int horizon, bool hasPassedPoses) =>
        new(this, Belief, Pose) { Past = past, Horizon = horizon, HasPassedPoses = hasPassedPoses };

    internal SlamState WithReductionAbandoned() => new(this, Belief, Pose) { AbandonedReductions = AbandonedReductions + 1 };

    internal SlamState After(Reduced reduced, Belief belief, Docket docket)
    {
        var (reduction, past) = (reduced.Reduction, Past.With(new(Step, reduced.Reduction.Poses)));
        var stayed = Enumerable.Range(Horizon, reduction.Horizon - Horizon).Select(step => Key.Pose(Space, step)).Where(belief.Contains);
        return new(this, belief, PoseIn(belief))
        {
            Reduced = reduced,
            Docket = docket,
            Horizon = reduction.Horizon,
            HasPassedPoses = HasPassedPoses || reduction.Passing is not null,
            Past = Options.HistorySteps is { } steps ? past.Since(Step - steps) : past,
            Places = Options.Retain.IsMap ? Places?.With(belief, stayed) ?? MapPolicy.FilePlaces(belief, reduction.Horizon) : null,
            Statistics = Statistics.Without(Belief, [.. reduction.Variables]),
        };
    }
}
