using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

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
    private const double AgreementRate = 0.6, SlipRate = 0.05;

    public static OdometryError Sound => new(1, 0);

    /// <summary>−1 while the odometry takes reversing for driving on.</summary>
    public int Sense => Agreement < 0 ? -1 : 1;

    private static LaserParameters Parameters => LaserParameters.Default;

    public OdometryError After(in Pose2 odometry, in Pose2 matched)
    {
        var squared = odometry.X * odometry.X + odometry.Y * odometry.Y;
        var along = double.Clamp((odometry.X * matched.X + odometry.Y * matched.Y) / (squared + 1e-9), -1, 1);
        var minStep = Parameters.MinDirectionStep;
        var rate = AgreementRate * squared / (squared + minStep * minStep);
        var slip = double.Min(Parameters.MaxSlip, (matched.Position - Sense * odometry.Position).Length);
        var meanSquaredSlip = Slip * Slip + SlipRate * (slip * slip - Slip * Slip);
        return new(Agreement + rate * (along - Agreement), double.Sqrt(meanSquaredSlip));
    }

    /// <summary>For a step that no scan has checked.</summary>
    public OdometryError Faded(in Pose2 motion)
    {
        var forgotten = double.Min(1, motion.Position.Length / Parameters.OdometryMemory);
        return this with { Agreement = double.Lerp(Agreement, 1, forgotten) };
    }
}
