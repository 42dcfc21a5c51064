using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Ros;

/// <summary>
/// Turns sensors' messages into measurements on the robot's base, for a bag and a live node alike. Each throws
/// InvalidDataException for one that cannot be used, with a cause that is the same for all of its kind.
/// </summary>
internal static class RosReadings
{
    public const string Tilted = "the laser was not level";
    public const string OutOfRange = "the sample was beyond any IMU's range, or was not in rad/s and m/s²";

    // In metres: for a receiver that does not say how good it is.
    private const double UsualSigma = 3, UsualHeightSigma = 6;

    // In m²: what is outside is a driver's way to say "unknown".
    private const double MinVariance = 1e-8, MaxVariance = 1e12;

    /// <param name="mount">The pose of the message's frame on the base.</param>
    public static ScanReading Of(ScanMessage message, Pose3 mount)
    {
        RequireNear(mount);
        return new(message.Time, message.Scan.MountedAt(mount) ?? throw new InvalidDataException(Tilted))
        {
            Line = message.Number,
        };
    }

    /// <param name="pose">Of the base, in the odometry's frame.</param>
    public static WheelReading Wheels(RosMessage message, Pose3 pose) =>
        new(message.Time, OnGround(pose)) { Line = message.Number };

    /// <summary>For a topic's odometry, which may be of another of the robot's frames than its base.</summary>
    public static WheelReading Of(TransformMessage odometry, TransformTree tree, string baseFrame) =>
        Wheels(odometry, odometry.Pose * (tree.Between(odometry.Child, baseFrame) ?? Pose3.Identity));

    /// <param name="rotation">From the IMU's axes to those that the samples are wanted in.</param>
    /// <param name="needsForce">A robot in the plane can do with a gyro alone.</param>
    public static ImuReading Of(ImuMessage message, Rotation3 rotation, bool needsForce = false)
    {
        if (message.Rate is not { } rate)
            throw new InvalidDataException("the sample had no angular velocity");
        if (needsForce && message.Force is null)
            throw new InvalidDataException("the sample had no acceleration, which a robot in space needs");
        var sample = new ImuSample(message.Time, rotation * rate, rotation * (message.Force ?? default));
        return ImuFaults.Of(sample) is null
            ? new(sample) { Line = message.Number }
            : throw new InvalidDataException(OutOfRange);
    }

    /// <param name="datum">The first fix, once there is one.</param>
    public static FixReading Of(FixMessage message, Pose3 mount, Geodetic? datum)
    {
        RequireNear(mount);
        var place = double.IsFinite(message.Place.Height) ? message.Place : message.Place with { Height = double.NaN };
        var isUnset = place is { Latitude: 0, Longitude: 0 } || double.IsNaN(place.Latitude + place.Longitude);
        if (message.Status < 0 || isUnset)
            throw new InvalidDataException("the receiver had no fix");
        if (FixGeometry.FaultOfFix(place, datum) is not null)
            throw new InvalidDataException("the fix was no place on Earth, or was too far from the first");
        var (east, north, up) = message.Variances;
        var noise =
            Noise.FromSigmas(SigmaOf(east, UsualSigma), SigmaOf(north, UsualSigma), SigmaOf(up, UsualHeightSigma));
        return new(message.Time, new GnssFix(place, noise) { Antenna = mount.Position }) { Line = message.Number };
    }

    public static Pose2 OnGround(in Pose3 pose) => new(pose.Position.X, pose.Position.Y, pose.Rotation.Heading);

    private static double SigmaOf(double variance, double otherwise) =>
        variance is > MinVariance and < MaxVariance ? double.Sqrt(variance) : otherwise;

    private static void RequireNear(in Pose3 mount)
    {
        if (mount.Position.Length > LaserScan.FurthestMount)
            throw new InvalidDataException($"tf put the sensor more than {LaserScan.FurthestMount} m from the base");
    }
}
