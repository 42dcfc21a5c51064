using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// The zero angular rate update (ZARU). Fixes cannot tell a steady robot its gyro's bias about the vertical, and left
/// free, that runs away: a robot that spins fits the noise better. So a steady gyro is taken to read its bias.
/// </summary>
internal static class ZeroRateUpdate
{
    private static InertialParameters Parameters => InertialParameters.Default;

    /// <summary>A prior on the next bias. Its loss gives way if the robot was on a turntable after all.</summary>
    /// <returns>Null if the robot is rotating, or the bias is known.</returns>
    public static PriorFactor? Of(
        Imu imu, SlamState prepared, Motion motion, StationaryDetector stationary, double seconds)
    {
        var rate = stationary.Usual.Gyro;
        var up = imu.PoseOn(prepared.Pose.AsPose3()).Rotation.Up;
        var velocity = prepared.Belief.Estimate(KeyFamily.Velocities[prepared.Step]).Position;
        var centripetal = velocity.Length * double.Abs(rate.Dot(up));
        var gained = (motion.Variables[0].Value.Position - velocity).Length;
        var isCircling = centripetal > Parameters.MinCentripetal && gained > centripetal * seconds / 2;
        if (isCircling || rate.Length > Parameters.MaxGyroBias || IsBiasKnown(prepared, up))
            return null;
        var information = new double[36];
        var sigma = Parameters.ZeroRateSigma;
        (1 / (sigma * sigma) * Matrix3.Outer(up)).CopyTo(information, 6);
        var noise = Noise.FromInformation(information).WithLoss(Loss.Of(LossKind.Cauchy));
        return new(motion.Variables[1].Key, new ImuBias(rate, default).ToValue(), noise);
    }

    private static bool IsBiasKnown(SlamState prepared, Point3 up)
    {
        var covariance = prepared.Belief.Covariance(KeyFamily.Biases[prepared.Step]);
        var variance = YawUncertainty.VarianceAlong([up.X, up.Y, up.Z], covariance);
        return variance < Parameters.KnownBiasSigma * Parameters.KnownBiasSigma;
    }
}
