using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>
/// Decides, for each fix of a step, whether its error is white, drifts, or is that of a jump. In the last two cases a
/// bias takes the error, so the fixes still show the motion.
/// </summary>
internal sealed class FixErrorModel(StepContext step, FixMemory memory)
{
    private readonly BiasChain chain = new(step, memory.NewestBias);

    public FixMemory Memory => memory with { NewestBias = chain.Newest };

    /// <summary>How far the fixes are from the robot by a jump; zero if they have made none.</summary>
    public Point3 JumpOffset => chain.EstimateOf(memory.Jump) ?? default;

    private static FixParameters Parameters => FixParameters.Default;

    /// <summary>For a robot that is lost: nothing that it knew of the fixes against its pose still holds.</summary>
    public void Restart() =>
        memory = memory with { Last = null, Drift = null, Jump = null, IsSuspect = false, Agreement = 0 };

    /// <param name="stated">Its factor, as it came.</param>
    /// <returns>The factor that enters the belief.</returns>
    public Factor Take(Factor stated, FixSample fix, AxisVariances variances)
    {
        if (memory.Last is { } old && HasBeenCutSince(old))
            Restart();
        if (memory.Last is { } last && !Follows(last, fix))
            return stated;

        var before = memory;
        ReadBiases(fix.Time);
        ChooseSolution(variances, fix.Moment.Step);
        var comparison = Compare(fix);
        if (Model(stated, fix, comparison) is { } factor)
            return factor;
        // The next step has room for a variable, and its first fix will show the same.
        memory = before;
        return Weakened(stated, comparison?.Innovation.Length ?? 0);
    }

    private static Factor Weakened(Factor stated, double metres)
    {
        var space = stated.Keys[0].Space;
        var noise = FixGeometry.NoiseIn(space, FixGeometry.Widened(stated.Noise, metres)).WithLoss(stated.Noise.Loss);
        return stated.WithNoise(noise);
    }

    private bool HasBeenCutSince(FixSample last) =>
        step.Localization.CutAt > last.Moment.Step || step.Times[last.Moment.Step] is null;

    /// <summary>One receiver is followed, in the order of its times. Any other fix is taken as it is stated.</summary>
    private static bool Follows(FixSample last, FixSample fix) =>
        fix.Time > last.Time && (fix.Antenna == last.Antenna || fix.Time - last.Time > Parameters.MaxInterval);

    /// <summary>A covariance is costly, so it is read once a second.</summary>
    private void ReadBiases(double time)
    {
        if (memory is not { Last: { } last, Solution: { } solution } || double.Floor(time) == double.Floor(last.Time))
            return;
        var belief = step.Prepared.Belief;
        if ((memory.Jump ?? memory.Drift) is not { } head || !belief.Contains(chain.KeyOf(head)))
            return;
        var estimate = BiasEstimate.Of(belief, chain.KeyOf(head));
        var untilNextRead = estimate.Widened((1 + time - last.Time) * solution.Walk);
        var findings = memory.Findings;
        memory = memory with
        {
            Findings = memory.Jump is null
                ? findings.Noting(estimate, solution) with { Drift = untilNextRead }
                : findings with { Jump = untilNextRead },
        };
    }

    private void ChooseSolution(AxisVariances stated, int pose)
    {
        var old = memory.Solution;
        if (old is not null && old.Includes(stated))
        {
            memory = memory with { Solution = old.Stated == stated ? old : old with { Stated = stated } };
            return;
        }
        var known = memory.OtherSolution is { } other && other.Includes(stated) ? other : new(stated, pose);
        // A better solution has a better claim than all that the robot has learnt from the worse.
        var isBetter = old is null || stated.Level < old.Stated.Level;
        memory = memory with
        {
            Last = isBetter ? null : memory.Last,
            Solution = known with { Stated = stated, FirstStep = pose },
            OtherSolution = old,
            Drift = null,
            Jump = null,
            IsSuspect = false,
            Agreement = isBetter ? 0 : memory.Agreement,
        };
    }

    /// <returns>Null after an outage, in which the robot may have drifted any way.</returns>
    private FixComparison? Compare(FixSample fix)
    {
        if (memory.Last is not { } last || fix.Time - last.Time > Parameters.MaxInterval)
            return null;
        var prepared = step.Prepared;
        var isPlaced = prepared.Step >= 0 && step.Before.Localization.KnowsPosition;
        return isPlaced && last.Moment.Step >= prepared.Horizon ? new(step, last, fix) : null;
    }

    /// <returns>Null if the fix needs a new variable, and no step is left for one.</returns>
    private Factor? Model(Factor stated, FixSample fix, FixComparison? comparison)
    {
        if (comparison is null)
        {
            memory = memory with { Last = fix, Jump = null, IsSuspect = false, SecondsOff = 0, Agreement = 0 };
            return Usual(stated, fix, leap: null);
        }
        var factor = Judged(stated, fix, comparison);
        var seconds = comparison.Seconds;
        memory = memory with { Last = fix with { Interval = seconds, Velocity = 1 / seconds * comparison.Moved } };
        // The step from one solution to another says nothing of either.
        if (memory.Solution!.FirstStep != fix.Moment.Step)
            LearnScatter(comparison);
        return factor;
    }

    private Factor? Judged(Factor stated, FixSample fix, FixComparison comparison)
    {
        var solution = memory.Solution!;
        var last = memory.Jump;
        var drift = chain.EstimateOf(memory.Drift) ?? default;
        var offset = chain.EstimateOf(last);
        var detector = new JumpDetector(memory, comparison, hasLoss: stated.Noise.Loss is not null);
        // A saved map cannot give way to fixes, so they are left to its gate however long they stay.
        var verdict = detector.Judge(drift, offset, mayJump: !step.Localization.HasSavedMap);
        memory = detector.Memory with { Jump = null };
        if (verdict is FixVerdict.Usual or FixVerdict.Stepped)
            return Usual(stated, fix, leap: verdict == FixVerdict.Stepped ? comparison.Innovation - drift : null);

        var head = verdict == FixVerdict.Jumped
            ? chain.Jump(fix.Moment.Step, fix.Time, solution.Drift, comparison.Innovation)
            : chain.Stay(last!, offset!.Value, fix.Moment.Step, fix.Time, solution);
        if (head is null)
            return null;
        if (verdict == FixVerdict.Believed)
        {
            chain.Release(head);
            step.Motion.FollowsJump = true;
            memory = memory with { Drift = solution.IsDrifting ? head : null };
        }
        else
            memory = memory with { Jump = head };
        // With a loss, a gate could reject these fixes just when they are to be believed.
        return BiasedFixes.Of(stated, chain.KeyOf(head), solution, loss: null);
    }

    private Factor? Usual(Factor stated, FixSample fix, Point3? leap)
    {
        var solution = memory.Solution!;
        if (!solution.IsDrifting)
            return stated;
        var last = memory.Drift ?? BiasedFixes.AddDrift(step, chain, solution);
        if (chain.Drift(last, fix.Moment.Step, fix.Time, solution, leap) is not { } head)
            return null;
        memory = memory with { Drift = head };
        return BiasedFixes.Of(stated, chain.KeyOf(head), solution, stated.Noise.Loss);
    }

    private void LearnScatter(FixComparison comparison)
    {
        var old = memory.Solution!;
        // An IMU alone shows nothing of the path until it has a heading, so nothing could tell a drift from motion.
        var knowsMotion = step.Motion.HasOdometry || step.Localization.KnowsHeading || old.IsDrifting;
        // Along a wrong heading any fixes would seem to wander.
        var wandered = step.Localization.KnowsHeading ? old.Wandered(comparison.Unexplained, comparison.Seconds) : old;
        var solution = wandered.Scattered(comparison.Unexplained, mayDrift: step.Calibrates && knowsMotion);
        memory = memory with { Solution = solution };
        if (!old.IsDrifting || solution.IsDrifting)
            return;
        memory = memory with { Solution = solution with { FirstStep = step.Step }, Drift = null };
        if (solution.WandersFast)
        {
            BiasedFixes.RemoveDrift(step, solution);
            memory = memory with { Findings = memory.Findings.WithoutDriftOf(solution) };
        }
    }
}
