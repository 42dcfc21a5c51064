using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>
/// The wheels' part in one step of a robot that has a rig or GNSS, and no scans. Their scales are variables of the
/// belief, and what they count while they spin is left out.
/// </summary>
internal sealed class NavigatingStep(StepContext step, ScaleChain chain, SpinMemory memory)
{
    // So many sigmas of the scale of distance are not put down to spinning.
    private const double ScaleSigmas = 7;

    private Motion? counted;

    // Null unless the step has odometry such as wheels count.
    private WheelCount? count;

    public SpinMemory Memory { get; private set; } = memory;

    private static SpinParameters Parameters => SpinParameters.Default;

    private double Seconds =>
        step.Times[step.Step] - step.Times[step.Step - 1] is > 0 and var seconds ? seconds : Parameters.UsualStep;

    public static bool IsFor(StepContext step) =>
        step.Localization is { UsesWorldFrame: true, HasSavedMap: false }
        && !step.Motion.IsOnlyAGuess
        && step.Prepared.Step >= 0;

    /// <returns>The motion prior for this odometry.</returns>
    public Motion Propagate(Motion odometry)
    {
        if (!step.AddsPose || !ScaledMotion.CanScale(odometry) || CountOf(chain.Scaled(odometry)) is not { } own)
            return odometry;
        counted = odometry;
        count = own;
        step.Motion.WheelsSpin = Memory.Spin is not null;
        return Memory.Spin is { } spin && own.Metres > 0 ? own.LeftOut(spin.Share) : chain.Scaled(odometry);
    }

    /// <summary>Once the other sensors have had their say.</summary>
    public void Settle()
    {
        // A jump shows nothing of the scales or the grip, and its own noise is left to deal with it.
        if (count is not null && IsJump(count))
            count = null;
        CompareWithPositions();
        if (!step.AddsPose)
            return;
        if (step.Motion.FollowsJump)
        {
            chain.Forget();
            return;
        }
        if (count is not null && Contradicted(count) is { } wide)
        {
            Use(FactorOf(wide, step.Step));
            chain.Pass(0);
            if (step.Space == Space.Planar)
                step.Motion.Estimate = wide;
            return;
        }
        if (count is not null)
            Believe(counted!);
        else
            chain.Pass(0);
        Memory = Memory.AfterGripping(Seconds);
    }

    /// <returns>Null if the motion's noise leaves it free.</returns>
    private WheelCount? CountOf(Motion scaled)
    {
        var information = scaled.Noise.Information;
        var sigma = 1 / double.Sqrt(double.Min(information[0], information[4]));
        var turnSigma = 1 / double.Sqrt(information[8]);
        if (!double.IsFinite(sigma + turnSigma))
            return null;
        var moved = step.Prepared.Pose.ToPose3().Rotation * scaled.Delta.Position;
        return new(scaled.Delta.AsPose2(), moved with { Z = 0 }, sigma, turnSigma, Seconds);
    }

    /// <summary>Whether no robot could have made the count, as when the odometry is reset.</summary>
    private bool IsJump(WheelCount own)
    {
        var last = Memory.Window.Counts.LastOrDefault();
        if (last is null || step.Times[step.Step] is null)
            return false;
        var isFarFaster = own.Metres / own.Seconds > last.Metres / last.Seconds + Parameters.MaxSpeedChange;
        // Interpolation may spread a jump over two steps.
        var isRecent = Memory.Window.End >= step.Step - 1;
        return (isFarFaster && isRecent) || double.Abs(own.Motion.Heading) > Parameters.MaxTurnRate * own.Seconds;
    }

    private void CompareWithPositions()
    {
        // The counts must lie in the map's frame, as the fixes do.
        var hasFrame = step.Localization is { KnowsPosition: true, KnowsHeading: true } && step.Alignment.IsNone;
        var window = count is null ? Memory.Window : Memory.Window.With(step.Step, count);
        if (!hasFrame || window.End != step.Step + 1)
        {
            Memory = Memory with { Window = window.From(window.End - 1), Spin = null };
            return;
        }
        var measured = PositionRows.AddedTo(window, step);
        var hasNewRows = !ReferenceEquals(measured, window);
        var hasNews = hasNewRows && window.Counts[^1].Metres > 0;
        Memory = Memory with { Window = measured, Unsearched = Memory.Unsearched + (count?.Metres ?? 0) };
        if (hasNewRows)
            Memory = Memory.WithFinestSigma();
        if (Memory.Spin is { } spin)
            FollowSpin(spin, hasNews);
        // Less than a sigma of the fixes shows little that the last search did not.
        else if (hasNews && Memory.Unsearched >= Memory.FinestSigma)
            LookForSpin();
    }

    private void LookForSpin()
    {
        Memory = Memory with { Unsearched = 0 };
        var near = step.Prepared.Pose.Position;
        if (SpinDetector.FindSpin(Memory.Window, near, SpinDetector.MaxShare) is not { } spin)
            return;
        if (spin.Share > SpinDetector.MaxShare - ScaleSigmas * chain.Sigmas.Distance)
            return;
        Memory = Memory.AfterLeavingOut((1 - spin.Share) * EarlierMetresFrom(spin.Since));
        Memory = Memory with { Spin = spin, Unchecked = 0 };
        Replace(spin.Since, earlier => earlier.LeftOut(spin.Share));
    }

    private void FollowSpin(Spin spin, bool hasNews)
    {
        if (!hasNews)
        {
            Memory = Memory with { Unchecked = Memory.Unchecked + (step.AddsPose ? Seconds : 0) };
            if (Memory.Unchecked > Parameters.MaxUnchecked)
                Memory = Memory with { Spin = null, Window = Memory.Window.From(step.Step) };
            return;
        }
        if (SpinDetector.FindGrip(Memory.Window, spin, step.Prepared.Pose.Position, out var refitted) is not { } grip)
        {
            Memory = Memory with { Spin = refitted, Unchecked = 0 };
            return;
        }
        Memory = Memory.AfterLeavingOut((spin.Share - 1) * EarlierMetresFrom(grip));
        Memory = Memory with { Spin = null, Window = Memory.Window.From(grip) };
        Replace(grip, earlier => earlier.Believed());
    }

    private double EarlierMetresFrom(int first) => Memory.Window.MetresFrom(first) - (count?.Metres ?? 0);

    /// <returns>What stands for the count; null if nothing contradicts it.</returns>
    private Motion? Contradicted(WheelCount own)
    {
        var wasLeftOut = Memory is { Excess: > 0, Gripping: 0 };
        var share = Memory.Spin?.Share ?? InertialWitness.ShareOfDistance(step, own, chain, wasLeftOut);
        if (share is { } part && own.Metres > 0)
        {
            Memory = Memory.AfterLeavingOut((1 - part) * own.Metres);
            return own.LeftOut(part);
        }
        if (InertialWitness.TurnInPlaceOf(step, own, chain) is not { } turn)
            return null;
        Memory = Memory.AfterLeavingOut(Parameters.HalfTrack * double.Abs(own.Motion.Heading - turn));
        return own.WithoutTurn(turn);
    }

    private void Believe(Motion odometry)
    {
        // Along a wrong heading the fixes would seem to show a shorter motion, or one backwards.
        var hasWrongHeading = step.Localization is { SeeksHeading: true, KnowsPosition: true };
        if (!hasWrongHeading && chain.Join(odometry, FactorOf(odometry, step.Step)) is { } factor)
        {
            Use(factor);
            return;
        }
        chain.Pass(odometry.Delta.Position.Length);
        if (step.Motion.WheelsSpin)
            Use(FactorOf(chain.Scaled(odometry), step.Step));
    }

    /// <summary>In space the IMU is the motion, and the wheels are a further measurement.</summary>
    private void Use(Factor factor)
    {
        if (step.Motion.FurtherOdometry is { } further)
        {
            factor.MarkAsMotion();
            step.Factors = step.Factors.Replace(further, factor);
        }
        else
            step.Motion.Factor = factor;
    }

    /// <summary>The wheels' factors from a step on, as far as the belief still holds them.</summary>
    private void Replace(int first, Func<WheelCount, Motion> motionOf)
    {
        var belief = step.Prepared.Belief;
        for (var at = first; at <= step.Prepared.Step; at++)
        {
            var pose = Key.Pose(step.Space, at);
            if (Memory.Window[at] is not { Metres: > 0 } earlier || !belief.Contains(pose))
                continue;
            // A step's motion comes before any other factor between its poses.
            var held = belief.LinearFactorsOn(pose).Where(factor => LeadsTo(factor.Source, pose))
                .MinBy(factor => (factor.Source is WheelFactor || factor.Source.IsMotion ? 0 : 1, factor.Number));
            if (held is null || step.Removes(held.Id))
                continue;
            var replacement = FactorOf(motionOf(earlier), at);
            replacement.MarkAsMotion();
            step.Revise(replacement, replacing: held.Id);
            if (held.Source is WheelFactor)
                step.Revise(WheelScaleWalk.Over(at, 0));
        }

        static bool LeadsTo(Factor factor, Key pose) =>
            WheelFactor.OdometryOf(factor) is { Label: null } link
            && link.To == pose
            && link.From.Index == pose.Index - 1;
    }

    private RelativePoseFactor FactorOf(Motion planar, int to)
    {
        var motion = step.Space == Space.Planar ? planar : WheelNoise.InSpace(planar);
        return motion.ToFactor(Key.Pose(step.Space, to - 1), Key.Pose(step.Space, to));
    }
}
