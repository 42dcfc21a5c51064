using Rub.Math.Geometry;
using Rub.Perception.Localizing;

namespace Rub.Perception.Runs;

/// <summary>What a robot with a rig was told at one step.</summary>
/// <param name="Sigmas">Of the position, along the map's axes.</param>
/// <param name="Velocity">Empty without an IMU in space.</param>
/// <param name="Bias">Empty without an IMU.</param>
internal sealed record NavigationRecord(
    Point3 Position, Point3 Sigmas, double HeadingSigma, double[] Velocity, double[] Bias)
{
    public static NavigationRecord Of(StepOutput output)
    {
        var slam = output.Robot.Slam;
        var covariance = output.Covariance;
        var axes = slam.Pose.ToPose3().Rotation.Matrix;
        return new(
            slam.Pose.Position, new(SigmaAlong(axes.X), SigmaAlong(axes.Y), SigmaAlong(axes.Z)),
            double.Sqrt(YawUncertainty.VarianceOf(slam.Pose, covariance)),
            output.Velocity?.ToArray() ?? [],
            output.Bias?.ToArray() ?? []);

        double SigmaAlong(Point3 axis) =>
            double.Sqrt(YawUncertainty.VarianceAlong(Value.Point(slam.Space, axis).ToArray(), covariance));
    }
}
