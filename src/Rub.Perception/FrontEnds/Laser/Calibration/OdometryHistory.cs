using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>Where the wheels and the scans had the robot at one step.</summary>
/// <param name="Wheels">The sum of the odometry, as it came.</param>
/// <param name="Laser">By scan matching, had the laser's mount been right.</param>
/// <param name="Information">Of a keyframe's match, by its scan alone; null for any other step.</param>
internal sealed record OdometrySample(double Time, Pose2 Wheels, Pose2 Laser, Matrix3? Information);

/// <summary>
/// The last two seconds' steps. A keyframe waits until the wheels have passed it by the largest clock offset.
/// </summary>
/// <param name="Samples">The oldest first.</param>
/// <param name="Marked">How many of them have been looked at for keyframes.</param>
internal sealed record OdometryHistory(ImmutableArray<OdometrySample> Samples, int Marked)
{
    // However the clock stands still.
    private const int Capacity = 256;

    // In seconds: steps without times are taken to be so far apart that they show nothing of a clock.
    private const double Untimed = 1000;

    private const int SteadySpans = 5;

    public static OdometryHistory None { get; } = new([], 0);

    /// <summary>The oldest step that has not been looked at, once it has waited long enough.</summary>
    public OdometrySample? Due =>
        Marked < Samples.Length && Samples[^1].Time - Samples[Marked].Time >= Parameters.MaxClockOffset
            ? Samples[Marked]
            : null;

    private static CalibrationParameters Parameters => CalibrationParameters.Default;

    /// <summary>The next step, as far as the wheels know it.</summary>
    public OdometrySample Next(double? time, in Pose2 odometry)
    {
        if (Samples is not [.., var last])
            return new(time ?? 0, Pose2.Identity, Pose2.Identity, null);
        return new(time ?? last.Time + Untimed, last.Wheels * odometry, last.Laser, null);
    }

    public bool Accepts(OdometrySample next) => Samples.IsEmpty || next.Time >= Samples[^1].Time;

    public OdometryHistory With(OdometrySample next)
    {
        var neededFrom = Samples.IsEmpty ? 0 : Samples[^1].Time - 2 * Parameters.MaxClockOffset;
        var dropped = Samples.Length < Capacity ? 0 : 1;
        while (dropped + 1 < Samples.Length && Samples[dropped + 1].Time <= neededFrom)
            dropped++;
        return new([.. Samples.AsSpan()[dropped..], next], int.Max(0, Marked - dropped));
    }

    /// <summary>What the wheels counted between the times at which the last two scans were really taken.</summary>
    public Pose2 LastMotion(double clockOffset) =>
        WheelsAt(Samples[^2].Time - clockOffset).Between(WheelsAt(Samples[^1].Time - clockOffset));

    public OdometryMark MarkOf(OdometrySample keyframe, double clockOffset)
    {
        var span = Parameters.VelocitySpan;
        var before = 1 / span * LaserAt(keyframe.Time - span).Between(keyframe.Laser).ToTwist();
        var after = 1 / span * keyframe.Laser.Between(LaserAt(keyframe.Time + span)).ToTwist();
        var wheels = WheelsAt(keyframe.Time - clockOffset);
        var velocity = UnlessSteady(0.5 * (before + after), keyframe.Time);
        return new(wheels, keyframe.Laser, velocity, 0.5 * (after - before), clockOffset);
    }

    /// <inheritdoc cref="OdometryLeg.Blur"/>
    public double BlurAt(double time)
    {
        var after = CountBefore(time);
        if (after == 0 || after == Samples.Length)
            return 0;
        var (from, to) = (Samples[after - 1].Time, Samples[after].Time);
        return 2 * (time - from) * (to - time) / (to - from);
    }

    /// <summary>
    /// Along an axis on which the wheels are steady at any offset, their velocity stands in for the scans'. What that
    /// changes by is then only the noise of matching, which would pass for an offset.
    /// </summary>
    private Point3 UnlessSteady(Point3 seen, double time)
    {
        var span = 2 * Parameters.MaxClockOffset / SteadySpans;
        var counted = new Point3[SteadySpans];
        for (var at = 0; at < SteadySpans; at++)
        {
            var start = time - Parameters.MaxClockOffset + at * span;
            counted[at] = 1 / span * WheelsAt(start).Between(WheelsAt(start + span)).ToTwist();
        }
        return new(Along(0), Along(1), Along(2));

        double Along(int axis)
        {
            var (least, most) = (counted.Min(one => one[axis]), counted.Max(one => one[axis]));
            return most - least < 2 * Parameters.VelocityNoise ? (least + most) / 2 : seen[axis];
        }
    }

    private Pose2 WheelsAt(double time) => At(time, sample => sample.Wheels);

    private Pose2 LaserAt(double time) => At(time, sample => sample.Laser);

    /// <summary>Beyond the newest step, the robot is taken to go on as it did over as long before.</summary>
    private Pose2 At(double time, Func<OdometrySample, Pose2> poseOf)
    {
        var newest = Samples[^1];
        if (time > newest.Time)
            return poseOf(newest) * At(2 * newest.Time - time, poseOf).Between(poseOf(newest));
        var after = CountBefore(time);
        if (after == 0)
            return poseOf(Samples[0]);
        var (from, to) = (Samples[after - 1], Samples[after]);
        return poseOf(from).Interpolated(poseOf(to), (time - from.Time) / (to.Time - from.Time));
    }

    private int CountBefore(double time)
    {
        var count = 0;
        while (count < Samples.Length && Samples[count].Time < time)
            count++;
        return count;
    }
}
