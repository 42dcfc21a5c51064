using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>Where a sensor was, as an offset from a step's pose.</summary>
/// <param name="Share">
/// Above 0, the offset is from the straight line to the next pose: see <see cref="InterpolatedFactor"/>.
/// </param>
internal readonly record struct InterpolatedPose(int Step, Value Offset, double Share = 0)
{
    /// <summary>The factor on the step's pose, or on the way from there.</summary>
    public Factor Place(Factor measurement) => Share > 0 ? new InterpolatedFactor(measurement, Share) : measurement;
}

/// <summary>Where the robot was at any time up to a frame's.</summary>
/// <param name="newest">The step of the newest pose, with the frame's own.</param>
/// <param name="motion">The frame's, if it has one.</param>
/// <param name="passesPoses">The robot has scans. A pose that is only tracked must not be tied to the next.</param>
internal sealed class Timeline(
    SlamState prepared, StepTimes times, int newest, Motion? motion, FrameAlignment reseeding, bool passesPoses)
{
    public Moment MomentOf(double? time, int? step) =>
        time is { } seconds ? times.Find(seconds, newest) : new(step ?? newest, 0);

    /// <summary>As well as it can be said.</summary>
    public InterpolatedPose Exactly(Moment moment)
    {
        var (step, share) = moment;
        if (share == 0 || passesPoses || !IsHeld(step) || !IsHeld(step + 1))
            return FromNearest(moment);
        var leg = step == prepared.Step ? motion?.ModelFactor : ImuFactors.To(prepared.Belief, step + 1)?.Source;
        var (part, whole) = leg is ImuFactor inertial
            ? (FromRest(inertial, share), FromRest(inertial, 1))
            : Arc(step, share);
        return new(step, part.WithPosition(part.Position - share * whole.Position), share);
    }

    /// <summary>From one pose alone, which relies on the present estimate of the motion.</summary>
    public InterpolatedPose FromNearest(Moment moment)
    {
        if (moment.Share == 0)
            return new(moment.Step, Value.IdentityPose(prepared.Space));
        var (part, whole) = Arc(moment.Step, moment.Share);
        return moment.Share <= 0.5 ? new(moment.Step, part) : new(moment.Step + 1, whole.Between(part));
    }

    /// <summary>Levelled and turned, if this step does that.</summary>
    public Value PoseAt(int step)
    {
        if (step > prepared.Step && prepared.Step >= 0)
            return motion is null ? PoseAt(prepared.Step) : PoseAt(prepared.Step).Compose(motion.Delta);
        var pose = prepared.PoseAt(step)
            ?? throw new InputException($"pose {step} is too old: it is no longer remembered");
        return reseeding.Of(new(Key.Pose(prepared.Space, step), pose)).Value;
    }

    private bool IsHeld(int step) => step > prepared.Step || prepared.Belief.Contains(Key.Pose(prepared.Space, step));

    /// <summary>Part of a step's motion, at a steady speed and rate of turn, and all of it.</summary>
    private (Value Part, Value Whole) Arc(int step, double share)
    {
        Value origin = Value.IdentityPose(prepared.Space), whole = PoseAt(step).Between(PoseAt(step + 1));
        Span<double> twist = stackalloc double[whole.Dimension];
        origin.Local(whole, twist);
        foreach (ref var part in twist)
            part *= share;
        return (origin.Retract(twist), whole);
    }

    /// <summary>
    /// Part of a leg, had the robot started from rest. A first velocity would only move it along the straight line.
    /// </summary>
    private Value FromRest(ImuFactor leg, double share)
    {
        var imu = leg.Imu;
        var step = leg.Keys[0].Index;
        var seconds = share * leg.Interval.Seconds;
        var bias = ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[step]));
        var delta = new Preintegration(leg.Interval with { End = leg.Interval.Start + seconds }, bias).Delta;
        var up = imu.PoseOn(PoseAt(step).AsPose3()).Rotation.Up;
        var moved = new Pose3(delta.Position - imu.Gravity * seconds * seconds / 2 * up, delta.Rotation);
        return imu.Mount is { } mount ? mount * moved * mount.Inverse : moved;
    }
}
