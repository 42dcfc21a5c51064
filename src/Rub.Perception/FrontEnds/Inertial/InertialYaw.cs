using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>Leads a <see cref="YawInitializer"/> along the path that the IMU has integrated.</summary>
internal static class InertialYaw
{
    // In radians over one factor: a first-order correction of the bias is good enough here up to this.
    private const double MaxCorrection = 0.06;

    /// <summary>
    /// A yaw-invariant belief's tilt and bias may have followed accelerations that it could not explain. So the window
    /// is levelled by itself, and a short one, which a wrong bias spoils less, is tried too, with that bias and with
    /// none.
    /// </summary>
    /// <returns>By how much the heading is wrong; null while that cannot be told.</returns>
    public static double? ErrorOf(SlamState prepared)
    {
        ImuFactor[] all =
            [.. ImuFactors.Latest(prepared, YawInitializer.LongWindow).Select(held => (ImuFactor)held.Source)];
        if (all.Length == 0)
            return null;
        var shortWindowStart = all[0].Interval.End - InertialParameters.Default.ShortYawWindow;
        ImuFactor[] latest = [.. all.TakeWhile(factor => factor.Interval.End > shortWindowStart)];
        var bias = ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[prepared.Step]));
        var error = Along(prepared, all, bias) ?? Along(prepared, latest, default);
        return error is null && latest.Length < all.Length ? Along(prepared, latest, bias) : error;
    }

    /// <param name="factors">The newest first.</param>
    private static double? Along(SlamState prepared, ImuFactor[] factors, ImuBias bias)
    {
        // The belief's own attitudes have followed the fixes' noise, so only the newest is taken, and the gyro leads
        // back from there.
        var imu = factors[0].Imu;
        var attitude = imu.PoseOn(prepared.Pose.AsPose3()).Rotation;
        Stack<(ImuFactor Factor, Rotation3 From, PreintegratedDelta Delta)> path = [];
        Point3 up = default;
        foreach (var factor in factors)
        {
            var delta = DeltaOf(factor, bias);
            attitude *= delta.Rotation.Inverse;
            path.Push((factor, attitude, delta));
            up += attitude * delta.Velocity;
        }

        var level = Rotation3.Levelling(up);
        var first = factors[^1].Keys[0];
        var initializer = new YawInitializer(prepared);
        var filter = new YawFilter(prepared.Belief.LastEstimate(first).Position, isInertial: true);
        initializer.Measure(filter, first, level * attitude, imu.Mount);
        foreach (var (factor, start, delta) in path)
        {
            var from = level * start;
            var angle = delta.Rotation.Log().Length;
            filter.PredictByImu(imu, factor.Interval.Seconds, from * delta.Velocity, from * delta.Position, angle);
            initializer.Measure(filter, factor.Keys[^1], from * delta.Rotation, imu.Mount);
        }
        return filter.YawError;
    }

    private static PreintegratedDelta DeltaOf(ImuFactor factor, in ImuBias bias)
    {
        var correction = (bias.Gyro - factor.Preintegration.Bias.Gyro).Length * factor.Interval.Seconds;
        var preintegration = correction < MaxCorrection ? factor.Preintegration : factor.PreintegrationNear(bias);
        return preintegration.For(bias);
    }
}
