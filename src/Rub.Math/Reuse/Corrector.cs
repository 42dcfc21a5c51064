using System.Diagnostics;
using System.Runtime.InteropServices;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Batch;
using Rub.Math.Inference.Elimination;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Rhs;

namespace Rub.Math.Reuse;

/// <summary>One step's correction: from a future belief and the real factors to the posterior.</summary>
internal struct Corrector
{
    private readonly SlamState state;
    private readonly FutureBelief? future;
    private readonly StepFactors step;
    private readonly StepVariables variables;
    private readonly LinearFactor[] factors;
    private readonly AssociationDiff association;
    private int eliminated;
    private long rhsTicks;

    private Corrector(SlamState state, FutureBelief? future, StepFactors step)
    {
        if (step.Pose.Key != state.NextPoseKey)
            throw new ArgumentException($"the next step is for {state.NextPoseKey}, not {step.Pose.Key}");
        (this.state, this.future, this.step) = (state, future, step);
        variables = StepVariables.Of(step, future, state.Options.RelinearizeThreshold);
        factors = Linearize();
        association = future?.Full is null ? new([], [], factors) : AssociationDiff.Between(future.Factors, factors, variables.Misplaced);
    }

    public static Correction Run(SlamState state, FutureBelief? future, StepFactors step)
    {
        var started = Stopwatch.GetTimestamp();
        var corrector = new Corrector(future?.Prepared ?? state, future, step);
        var posterior = corrector.Update();
        return corrector.Finish(posterior, started);
    }

    private Belief Update()
    {
        if (state.Options.Method == UpdateMethod.Auto && step.Retracted.IsEmpty)
            return FromCheapest();
        if (future?.Full is not { } predicted)
            return Standard();
        return UpdateRhs(UpdateAssociation(predicted), association.Kept);
    }

    /// <summary>Algorithm 1 of the paper. Kept factors still have their predicted values afterwards.</summary>
    private BayesTree UpdateAssociation(BayesTree predicted)
    {
        if (association.Wrong.Length + association.New.Length + variables.Unforeseen.Length + step.Retracted.Length == 0)
            return predicted;
        return Counted(predicted.Apply(new()
        {
            Removed = [.. association.Wrong, .. step.Retracted],
            Added = association.New,
            Dropped = [.. variables.Misplaced, .. step.Dropped],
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
        if (future?.MotionOnly is { } moved && association.Kept is [var motion, ..]
            && motion == new KeptFactor(future.Factors.All[0], factors[0]))
            return Absorb(UpdateRhs(moved, [motion]), variables.All[1..], factors[1..]);
        return Absorb((BayesTree)state.Belief, variables.All, factors);
    }

    private BayesTree Absorb(BayesTree tree, Variable[] placed, LinearFactor[] added)
    {
        if (placed.Length + added.Length == 0)
            return tree;
        var absorbed = RowAbsorption.Apply(tree, placed, added, step.Pose.Key);
        return Counted(absorbed ?? tree.Apply(new() { Placed = placed, Added = added, Last = state.OrderWithNextPose() }));
    }

    private Belief Standard()
    {
        var posterior = state.Belief.Apply(new()
        {
            Placed = variables.All,
            Added = factors,
            Removed = ImmutableCollectionsMarshal.AsArray(step.Retracted)!,
            Dropped = ImmutableCollectionsMarshal.AsArray(step.Dropped)!,
            Last = [[step.Pose.Key]],
        });
        eliminated = posterior is BayesTree tree ? tree.Eliminated : ((BatchBelief)posterior).Count;
        return posterior;
    }

    private BayesTree Counted(BayesTree tree)
    {
        eliminated += tree.Eliminated;
        return tree;
    }

    private readonly Correction Finish(Belief posterior, long started)
    {
        var pose = posterior is BayesTree tree ? tree.Estimate(variables.All[0]) : posterior.Estimate(step.Pose.Key);
        if (!pose.IsFinite)
            throw UnsolvableException.Overflow(step.Pose.Key);
        var landmarks = future?.Variables.Length > 1 ? [.. variables.All.AsSpan(1)] : step.Landmarks;
        var applied = step with { Pose = variables.All[0], Motion = step.Motion is null ? null : factors[0].Source, Landmarks = landmarks };
        var next = state.Corrected(posterior, applied, pose);
        var milliseconds = 1000.0 / Stopwatch.Frequency;
        return new(next, applied, new(
            Outcome(), association.Kept.Length, association.Wrong.Length, association.New.Length, eliminated,
            (Stopwatch.GetTimestamp() - started) * milliseconds, rhsTicks * milliseconds));
    }

    private readonly CacheOutcome Outcome() =>
        future?.Full is null ? CacheOutcome.Miss : MovedAsPlanned() ? CacheOutcome.Exact : CacheOutcome.Nearest;

    private readonly bool MovedAsPlanned() =>
        step.Motion is RelativePoseFactor odometry && future?.Factors.All is [{ Source: RelativePoseFactor action }, ..]
            && odometry.MeasuresAs(action);

    private readonly LinearFactor[] Linearize()
    {
        var points = new StepPoints(state.Belief, variables.All);
        var first = step.Motion is null ? 0 : 1;
        var linear = new LinearFactor[first + step.Observations.Length];
        if (step.Motion is not null)
            linear[0] = MovedAsPlanned() && !variables.Misplaced.Contains(step.Pose.Key)
                ? future!.Factors.All[0]
                : LinearFactor.Of(step.Motion, points);
        for (var i = first; i < linear.Length; i++)
            linear[i] = LinearFactor.Of(step.Observations[i - first], points);
        return linear;
    }
}
