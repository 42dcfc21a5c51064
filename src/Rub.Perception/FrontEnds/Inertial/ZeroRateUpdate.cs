using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// Fixes cannot tell a steady robot its gyro's bias about the vertical, and left free, that runs away: a robot that
/// spins fits the noise better. So a steady gyro is taken to read its bias.
/// </summary>
internal static class ZeroRateUpdate
{
    // In rad/s: how well a steady gyro shows its bias, the sigma above which that is news, and the most that it may be.
    private const double Sigma = 0.003, UnknownBias = 0.01, MaxBias = 0.25;

    // In m/s²: a rotation that would take less to keep the robot on its circle cannot be told from none.
    private const double MinCentripetal = 0.1;

    /// <summary>A prior on the next bias. Its loss gives way if the robot was on a turntable after all.</summary>
    /// <returns>Null if the robot is turning, or the bias is known.</returns>
    public static PriorFactor? Of(
        Imu imu, SlamState prepared, Motion motion, StationaryDetector stationary, double seconds)
    {
        var rate = stationary.Usual.Gyro;
        var up = imu.PoseOn(prepared.Pose.AsPose3()).Rotation.Up;
        var velocity = prepared.Belief.Estimate(KeyFamily.Velocities[prepared.Step]).Position;
        var centripetal = velocity.Length * double.Abs(rate.Dot(up));
        var gained = (motion.Variables[0].Value.Position - velocity).Length;
        var isCircling = centripetal > MinCentripetal && gained > centripetal * seconds / 2;
        if (isCircling || rate.Length > MaxBias || IsBiasKnown(prepared, up))
            return null;
        var information = new double[36];
        (1 / (Sigma * Sigma) * Matrix3.Outer(up)).CopyTo(information, 6);
        var noise = Noise.FromInformation(information).WithLoss(Loss.Of(LossKind.Cauchy));
        return new(motion.Variables[1].Key, new ImuBias(rate, default).ToValue(), noise);
    }

    private static bool IsBiasKnown(SlamState prepared, Point3 up)
    {
        var covariance = prepared.Belief.Covariance(KeyFamily.Biases[prepared.Step]);
        return YawUncertainty.VarianceAlong([up.X, up.Y, up.Z], covariance) < UnknownBias * UnknownBias;
    }
}
