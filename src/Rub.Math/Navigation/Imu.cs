using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// An IMU's noise, as densities. The defaults are those of a consumer part on a vehicle that shakes it.
/// </summary>
public sealed record Imu
{
    internal const double MinDensity = 1e-9, MaxDensity = 100;

    /// <summary>In rad/s/√Hz.</summary>
    public double GyroNoise { get; init => field = Density(value); } = 0.002;

    /// <summary>In m/s²/√Hz.</summary>
    public double AccelNoise { get; init => field = Density(value); } = 0.03;

    /// <summary>How the gyro's bias wanders, in rad/s/√s.</summary>
    public double GyroWalk { get; init => field = Density(value); } = 5e-5;

    /// <summary>How the accelerometer's bias wanders, in m/s²/√s.</summary>
    public double AccelWalk { get; init => field = Density(value); } = 0.002;

    /// <summary>In m/s².</summary>
    public double Gravity { get; init => field = Density(value); } = 9.81;

    /// <summary>The IMU's pose on the robot. Without one, a robot in space has the IMU's pose as its own.</summary>
    public Pose3? Mount { get; init; }

    /// <summary>Where the IMU is, for a pose of the robot.</summary>
    internal Pose3 PoseOn(in Pose3 robot) => Mount is { } mount ? robot * mount : robot;

    private static double Density(double value) => value is >= MinDensity and <= MaxDensity
        ? value
        : throw new ArgumentOutOfRangeException(nameof(value), $"it must be from {MinDensity} to {MaxDensity}");
}
