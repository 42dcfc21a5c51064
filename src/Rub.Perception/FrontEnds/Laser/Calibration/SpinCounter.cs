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

    public bool IsSpinning => Steps >= MinSteps && Counted >= CalibrationParameters.Default.MinSpin;

    public SpinCounter Ended() => Steps == 0 ? this : new(Times, Metres);

    public SpinCounter After(in Pose2 odometry, in Pose2 matched)
    {
        var next = this with { Counted = Counted + TravelOf(odometry), Seen = Seen * matched, Steps = Steps + 1 };
        var hasProgressed = TravelOf(next.Seen) > MaxProgress * double.Min(next.Counted, 1);
        if (hasProgressed || TravelOf(odometry) <= LaserParameters.Default.Standstill)
            return Ended();
        if (IsSpinning)
            return next with { Metres = Metres + odometry.Position.Length };
        if (!next.IsSpinning)
            return next;
        var straightShare = odometry.Position.Length / TravelOf(odometry);
        return next with { Times = Times + 1, Metres = Metres + straightShare * next.Counted };
    }

    private static double TravelOf(in Pose2 motion) => motion.Position.Length + double.Abs(motion.Heading);
}
