using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds;

/// <summary>Where a sensor was, as an offset from a step's pose.</summary>
/// <param name="Fraction">
/// Above 0, the offset is from the straight line to the next pose: see <see cref="InterpolatedFactor"/>.
/// </param>
internal readonly record struct InterpolatedPose(int Step, Value Offset, double Fraction = 0)
{
    /// <summary>The factor on the step's pose, or on the way from there.</summary>
    public Factor Attach(Factor measurement) =>
        Fraction > 0 ? new InterpolatedFactor(measurement, Fraction) : measurement;
}

/// <summary>Knows the robot's path between two steps better than an arc does.</summary>
internal interface IPathModel
{
    /// <summary>
    /// Part of the motion that follows a step, and all of it. Both may lack the same constant velocity.
    /// </summary>
    /// <param name="from">The pose at that step.</param>
    /// <returns>Null if it knows nothing of that motion.</returns>
    (Value Part, Value Whole)? After(int step, in Value from, double fraction);
}

/// <summary>Where the robot was at any time up to a frame's.</summary>
/// <param name="newest">The step of the newest pose, with the frame's own.</param>
internal sealed class Timeline(
    SlamState prepared, StepTimes times, int newest, MotionPrior motion, FrameAlignment alignment)
{
    private readonly Value? delta = motion.Estimate?.Delta ?? motion.LastRegistered;

    public Moment MomentOf(double? time, int? step) =>
        time is { } seconds ? times.Find(seconds, newest) : new(step ?? newest, 0);

    /// <summary>Between two poses, unless one of them has left the belief or may be passed over.</summary>
    public InterpolatedPose Exactly(Moment moment)
    {
        var (step, fraction) = moment;
        if (fraction == 0 || motion.IsOnlyAGuess || !IsHeld(step) || !IsHeld(step + 1))
            return FromNearest(moment);
        var (part, whole) = motion.Path?.After(step, PoseAt(step), fraction) ?? Arc(step, fraction);
        return new(step, part.WithPosition(part.Position - fraction * whole.Position), fraction);
    }

    /// <summary>From one pose alone, which relies on the present estimate of the motion.</summary>
    public InterpolatedPose FromNearest(Moment moment)
    {
        var (step, fraction) = moment;
        if (fraction == 0)
            return new(step, Value.IdentityPose(prepared.Space));
        var (part, whole) = Arc(step, fraction);
        return fraction <= 0.5 ? new(step, part) : new(step + 1, whole.Between(part));
    }

    /// <summary>Levelled and rotated, if this step does that.</summary>
    public Value PoseAt(int step)
    {
        if (step > prepared.Step && prepared.Step >= 0)
        {
            var last = PoseAt(prepared.Step);
            return delta is { } moved ? last.Compose(moved) : last;
        }
        var pose = prepared.PoseAt(step)
            ?? throw new InputException($"pose {step} is too old: it is no longer remembered");
        return alignment.Move(new(Key.Pose(prepared.Space, step), pose)).Value;
    }

    private bool IsHeld(int step) => step > prepared.Step || prepared.Belief.Contains(Key.Pose(prepared.Space, step));

    /// <summary>Part of a step's motion, at a steady speed and rate of turn, and all of it.</summary>
    private (Value Part, Value Whole) Arc(int step, double fraction)
    {
        var origin = Value.IdentityPose(prepared.Space);
        var whole = PoseAt(step).Between(PoseAt(step + 1));
        Span<double> twist = stackalloc double[whole.Dimension];
        origin.Local(whole, twist);
        foreach (ref var part in twist)
            part *= fraction;
        return (origin.Retract(twist), whole);
    }
}
