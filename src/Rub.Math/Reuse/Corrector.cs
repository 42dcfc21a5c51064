using System.Diagnostics;
using System.Runtime.InteropServices;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Inference.Elimination;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Rhs;

namespace Rub.Math.Reuse;

/// <summary>The posterior after one linearised step.</summary>
/// <param name="Added">The new and the reweighted factors.</param>
/// <param name="Replaced">The removed factors, then the reweighted ones as they were.</param>
internal readonly record struct LinearStep(
    SlamState Posterior, Amendment Applied, UpdateReport Report, LinearFactor[] Added, LinearFactor[] Replaced);

/// <summary>One correction: from an amendment, and for a step perhaps a future belief, to the posterior.</summary>
internal struct Corrector
{
    private static readonly double MillisecondsPerTick = 1000.0 / Stopwatch.Frequency;

    private readonly SlamState state;
    private readonly FutureBelief? future;
    private readonly Amendment amendment;
    private readonly StepVariables variables;

    // The removed factors, then the reweighted ones as they were.
    private readonly LinearFactor[] replaced;

    // The motion, the other new factors, then the reweighted ones.
    private readonly LinearFactor[] factors;
    private readonly AssociationDiff association;
    private int eliminated;
    private long rhsTicks;

    private Corrector(SlamState state, FutureBelief? future, Amendment amendment)
    {
        Validate(state, amendment);
        (this.state, this.future, this.amendment) = (state, future, amendment);
        variables = StepVariables.Of(amendment, future, state.Options.RelinearizeThreshold);
        replaced = amendment.Removed.IsEmpty && amendment.Reweighted.IsEmpty ? [] : FindReplaced(state.Belief, amendment);
        factors = Linearize();
        association = future?.Full is null ? new([], [], factors) : AssociationDiff.Between(future.Factors, factors, variables.Misplaced);
    }

    private readonly Key NewestPose => amendment.Pose?.Key ?? state.PoseKey;

    private readonly bool MovedAsPlanned =>
        amendment.Motion is RelativePoseFactor odometry && future?.Factors.All is [{ Source: RelativePoseFactor action }, ..]
            && odometry.MeasuresAs(action);

    /// <summary>The real odometry has the Jacobian of the action that was planned.</summary>
    private readonly bool OdometryWasPredicted =>
        association.Kept is [var first, ..] && first == new KeptFactor(future!.Factors.All[0], factors[0]);

    /// <summary>One linearised step, and then whatever settling it needs.</summary>
    public static AmendmentResult Run(SlamState state, FutureBelief? future, Amendment amendment)
    {
        var started = Stopwatch.GetTimestamp();
        state = future?.Prepared ?? state;
        var step = Step(state, future, amendment);
        var (posterior, report) = (step.Posterior, step.Report);
        if (state.Options.Settle)
        {
            var settling = Stopwatch.GetTimestamp();
            (posterior, var iterations, var isSettled) = AnswerSettling.Run(state, step);
            report = report with { Settled = isSettled, SettleIterations = iterations, SettleMilliseconds = MillisecondsSince(settling) };
        }
        return new(
            posterior, step.Applied, report with { Milliseconds = MillisecondsSince(started) }, state.NextFactorNumber, step.Replaced);
    }

    public static LinearStep Step(SlamState state, FutureBelief? future, Amendment amendment)
    {
        var corrector = new Corrector(state, future, amendment);
        var posterior = corrector.Update();
        return corrector.Finish(corrector.replaced.Length == 0 ? posterior : Determinacy.Confirm(posterior, corrector.replaced));
    }

    private static double MillisecondsSince(long started) => (Stopwatch.GetTimestamp() - started) * MillisecondsPerTick;

    private static void Validate(SlamState state, Amendment amendment)
    {
        if (amendment.Pose is { Key: var key } && key != state.NextPoseKey)
            throw new ArgumentException($"the next step is for {state.NextPoseKey}, not {key}");
        if (amendment.Pose is null && (amendment.Motion is not null || state.Step < 0))
            throw new ArgumentException(state.Step < 0 ? "the first change must be a step, with a pose" : "a motion needs a new pose");
    }

    private static LinearFactor[] FindReplaced(Belief belief, Amendment amendment)
    {
        HashSet<FactorId> named = [];
        return [.. amendment.Removed.Concat(amendment.Reweighted.Select(change => change.Id)).Select(id => named.Add(id)
            ? belief.Find(id) ?? throw new ArgumentException($"{id} is not in the belief")
            : throw new ArgumentException($"{id} is removed or reweighted twice"))];
    }

    private Belief Update()
    {
        if (state.Options.Method == UpdateMethod.Auto && amendment.Pose is not null && replaced.Length == 0)
            return FromCheapest();
        if (future?.Full is not { } predicted)
            return Standard();
        return UpdateRhs(UpdateAssociation(predicted), association.Kept);
    }

    /// <summary>Algorithm 1 of the paper. Kept factors still have their predicted values afterwards.</summary>
    private BayesTree UpdateAssociation(BayesTree predicted)
    {
        if (association.Wrong.Length + association.New.Length + variables.Unforeseen.Length + replaced.Length == 0)
            return predicted;
        return Counted(predicted.Apply(new()
        {
            Removed = [.. association.Wrong, .. replaced],
            Added = association.New,
            Dropped = [.. variables.Misplaced, .. amendment.Dropped],
            Placed = variables.Unforeseen,
            Last = state.OrderWithNextPose(),
            KeepReflections = state.Options.KeepsReflections,
        }));
    }

    private BayesTree UpdateRhs(BayesTree repaired, ReadOnlySpan<KeptFactor> kept)
    {
        var started = Stopwatch.GetTimestamp();
        var posterior = RhsUpdate.For(state.Options.Method).Apply(repaired, kept);
        rhsTicks = Stopwatch.GetTimestamp() - started;
        return posterior;
    }

    /// <summary>
    /// Adding rows to a tree is far cheaper than taking any out, so the cheapest start is the fullest of the three beliefs
    /// that holds nothing wrong.
    /// </summary>
    private BayesTree FromCheapest()
    {
        if (future?.Full is { } full && association.Wrong.Length == 0)
            return Absorb(UpdateRhs(full, association.Kept), variables.Unforeseen, association.New);
        if (future?.MotionOnly is { } moved && OdometryWasPredicted)
            return Absorb(UpdateRhs(moved, association.Kept.AsSpan(0, 1)), variables.All[1..], factors[1..]);
        return Absorb((BayesTree)state.Belief, variables.All, factors);
    }

    private BayesTree Absorb(BayesTree tree, Variable[] placed, LinearFactor[] added)
    {
        if (placed.Length + added.Length == 0)
            return tree;
        var absorbed = RowAbsorption.Apply(tree, placed, added, state.NextPoseKey);
        return Counted(absorbed ?? tree.Apply(new() { Placed = placed, Added = added, Last = state.OrderWithNextPose() }));
    }

    private Belief Standard()
    {
        var posterior = state.Belief.Apply(new()
        {
            Placed = variables.All,
            Added = factors,
            Removed = replaced,
            Dropped = ImmutableCollectionsMarshal.AsArray(amendment.Dropped)!,
            Last = [[NewestPose]],
        });
        eliminated = posterior is BayesTree tree ? tree.Eliminated : ((BatchBelief)posterior).Count;
        return posterior;
    }

    private BayesTree Counted(BayesTree tree)
    {
        eliminated += tree.Eliminated;
        return tree;
    }

    private readonly LinearStep Finish(Belief posterior)
    {
        var point = amendment.Pose is null ? new(state.PoseKey, state.Belief.PointOf(state.PoseKey)) : variables.All[0];
        var pose = posterior is BayesTree tree ? tree.Estimate(point) : posterior.Estimate(point.Key);
        if (!pose.IsFinite)
            throw UnsolvableException.Overflow(point.Key);
        var applied = Applied();
        var cache = future?.Full is null ? CacheOutcome.Miss : MovedAsPlanned ? CacheOutcome.Exact : CacheOutcome.Nearest;
        var report = new UpdateReport(
            cache, association.Kept.Length, association.Wrong.Length, association.New.Length, eliminated, 0,
            rhsTicks * MillisecondsPerTick);
        return new(state.Amended(posterior, applied, pose), applied, report, factors, replaced);
    }

    /// <summary>A variable may have taken its predicted point, and the odometry may be the action's own factor.</summary>
    private readonly Amendment Applied() => future is null ? amendment : amendment with
    {
        Pose = variables.All[0],
        Motion = amendment.Motion is null ? null : factors[0].Source,
        Variables = future.Variables.Length > 1 ? [.. variables.All.AsSpan(1)] : amendment.Variables,
    };

    private readonly LinearFactor[] Linearize()
    {
        var points = new StepPoints(state.Belief, variables.All);
        var linear = new LinearFactor[(amendment.Motion is null ? 0 : 1) + amendment.Added.Length + amendment.Reweighted.Length];
        var (first, count) = (state.NextFactorNumber, 0);
        if (amendment.Motion is { } motion)
            linear[count++] = MovedAsPlanned && !variables.Misplaced.Contains(state.NextPoseKey)
                ? future!.Factors.All[0]
                : LinearFactor.Of(motion, first, points);
        foreach (var factor in amendment.Added)
        {
            linear[count] = LinearFactor.Of(factor, first + count, points);
            count++;
        }
        var old = amendment.Removed.Length;
        foreach (var (id, noise) in amendment.Reweighted)
            linear[count++] = LinearFactor.Of(replaced[old++].Source.WithNoise(noise), id.Number, points);
        return linear;
    }
}
