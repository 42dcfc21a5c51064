using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>Counts the times that the wheels turned while the scans showed the robot to stand.</summary>
/// <param name="Metres">What the wheels counted in all those times.</param>
internal sealed record SpinCounter(long Times, double Metres)
{
    // Of the wheels' travel: a robot that makes less stands.
    private const double MaxProgress = 0.2;

    // Fewer are a jump of the odometry.
    private const int MinSteps = 4;

    public static SpinCounter None { get; } = new(0, 0);

    /// <summary>In metres and radians: the wheels' travel since the robot last followed them.</summary>
    public double Counted { get; init; }

    /// <summary>The scans' motion since then.</summary>
    public Pose2 Seen { get; init; } = Pose2.Identity;

    public int Steps { get; init; }

    /// <summary>This time, the scans may be what is wrong: see <see cref="LoneSurface"/>.</summary>
    public bool IsDisputed { get; init; }

    /// <summary>What the wheels counted in all such times, which are not among the <see cref="Times"/>.</summary>
    public double DisputedMetres { get; init; }

    public bool IsSpinning => Steps >= MinSteps && Counted >= CalibrationParameters.Default.MinSpin;

    public SpinCounter Ended() => Steps == 0 ? this : new(Times, Metres) { DisputedMetres = DisputedMetres };

    /// <param name="isDisputed">It is asked when a spin begins.</param>
    public SpinCounter After(in Pose2 odometry, in Pose2 matched, Func<bool> isDisputed)
    {
        var next = this with { Counted = Counted + TravelOf(odometry), Seen = Seen * matched, Steps = Steps + 1 };
        var hasProgressed = TravelOf(next.Seen) > MaxProgress * double.Min(next.Counted, 1);
        if (hasProgressed || TravelOf(odometry) <= LaserParameters.Default.Standstill)
            return Ended();
        if (IsSpinning)
            return next.Plus(odometry.Position.Length);
        if (!next.IsSpinning)
            return next;
        next = isDisputed() ? next with { IsDisputed = true } : next with { Times = Times + 1 };
        var straightShare = odometry.Position.Length / TravelOf(odometry);
        return next.Plus(straightShare * next.Counted);
    }

    /// <summary>
    /// What a step adds to the covariance of a robot whose scans are disputed, so that the wheels' answer is always
    /// within about one sigma.
    /// </summary>
    public Matrix3 DisputeOf(in Pose2 odometry)
    {
        var metres = odometry.Position.Length;
        if (!IsDisputed || metres == 0)
            return default;
        var growth = (Counted + metres) * (Counted + metres) - Counted * Counted;
        return growth / (metres * metres) * Matrix3.Outer(new(odometry.X, odometry.Y, 0));
    }

    private static double TravelOf(in Pose2 motion) => motion.Position.Length + double.Abs(motion.Heading);

    private SpinCounter Plus(double metres) =>
        IsDisputed ? this with { DisputedMetres = DisputedMetres + metres } : this with { Metres = Metres + metres };
}
