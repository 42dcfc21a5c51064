using Rub.Math.Geometry;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>
/// Looks at a whole odometry table for a heading in degrees: taken as radians, it has the robot slide sideways.
/// </summary>
internal sealed class OdometryTableCheck
{
    // Of the distance, how much is sideways: with a heading that means nothing, and with the right one.
    private const double Sliding = 0.4, Rolling = 0.1;

    private WheelReading? last;
    private double distance, asRadians, asDegrees, maxHeading;

    public bool IsInDegrees =>
        maxHeading > double.Tau && asRadians > Sliding * distance && asDegrees < Rolling * distance;

    /// <param name="heading">As it was written.</param>
    public void Add(WheelReading reading, double heading)
    {
        var before = last ?? reading;
        var moved = reading.Pose.Position - before.Pose.Position;
        last = reading;
        distance += moved.Length;
        maxHeading = double.Max(maxHeading, double.Abs(heading));
        asRadians += Sideways(heading);
        asDegrees += Sideways(double.DegreesToRadians(heading));

        double Sideways(double angle) => double.Abs(new Pose2(0, 0, angle).ToLocal(moved).Y);
    }
}
