using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// What the last scans have shown of the odometry. It matters along a corridor,
/// where the odometry is all there is to go by.
/// </summary>
/// <param name="Agreement">
/// A fading mean: 1 while the robot goes the way that the odometry says, and −1 while it goes the other.
/// </param>
/// <param name="Slip">In metres: a fading root mean square of the odometry's error over one step.</param>
internal readonly record struct OdometryError(double Agreement, double Slip)
{
    // In metres: a shorter step says less of which way the robot goes.
    private const double TellingStep = 0.03;

    private const double AgreementRate = 0.6, SlipRate = 0.05;

    // In metres. One jump must not count as a habit.
    private const double LargestSlip = 0.15;

    // In metres without a match: by then the odometry is believed again.
    private const double Memory = 0.5;

    public static OdometryError Sound => new(1, 0);

    /// <summary>−1 while the odometry takes reversing for driving on.</summary>
    public int Sense => Agreement < 0 ? -1 : 1;

    public OdometryError After(in Pose2 odometry, in Pose2 matched)
    {
        var squared = odometry.X * odometry.X + odometry.Y * odometry.Y;
        var along = double.Clamp((odometry.X * matched.X + odometry.Y * matched.Y) / (squared + 1e-9), -1, 1);
        var rate = AgreementRate * squared / (squared + TellingStep * TellingStep);
        var slip = double.Min(LargestSlip, (matched.Position - Sense * odometry.Position).Length);
        return new(
            Agreement + rate * (along - Agreement), double.Sqrt(Slip * Slip + SlipRate * (slip * slip - Slip * Slip)));
    }

    /// <summary>For a step that no scan has checked.</summary>
    public OdometryError Faded(in Pose2 motion) =>
        this with { Agreement = double.Lerp(Agreement, 1, double.Min(1, motion.Position.Length / Memory)) };
}
