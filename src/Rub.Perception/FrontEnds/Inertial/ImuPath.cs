using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>The path between two steps, by the IMU's samples.</summary>
/// <param name="newest">The factor of the step that is being made, if it has one.</param>
internal sealed class ImuPath(SlamState prepared, ImuFactor? newest) : IPathModel
{
    public (Value Part, Value Whole)? After(int step, in Value from, double fraction)
    {
        var factor = step == prepared.Step ? newest : ImuFactors.To(prepared.Belief, step + 1)?.Source as ImuFactor;
        return factor is null ? null : (FromRest(factor, from, fraction), FromRest(factor, from, 1));
    }

    /// <summary>Had the robot started from rest. A first velocity would only move it along the straight line.</summary>
    private Value FromRest(ImuFactor factor, in Value from, double fraction)
    {
        var imu = factor.Imu;
        var seconds = fraction * factor.Interval.Seconds;
        var bias = ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[factor.Keys[0].Index]));
        var delta = new Preintegration(factor.Interval with { End = factor.Interval.Start + seconds }, bias).Delta;
        var up = imu.PoseOn(from.AsPose3()).Rotation.Up;
        var moved = new Pose3(delta.Position - imu.Gravity * seconds * seconds / 2 * up, delta.Rotation);
        return imu.Mount is { } mount ? mount * moved * mount.Inverse : moved;
    }
}
