using Rub.Math.Geometry;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>Looks at a whole odometry table for a heading in degrees: taken as radians, it has the robot slide sideways.</summary>
internal sealed class WheelSurvey
{
    // Of the distance, how much is sideways: with a heading that means nothing, and with the right one.
    private const double Sliding = 0.4, Rolling = 0.1;

    private Point2? last;
    private double distance, asRadians, asDegrees, widest;

    public bool IsInDegrees => widest > double.Tau && asRadians > Sliding * distance && asDegrees < Rolling * distance;

    public void Add(Point2 position, double heading)
    {
        var moved = position - (last ?? position);
        (last, distance, widest) = (position, distance + moved.Length, double.Max(widest, double.Abs(heading)));
        asRadians += Sideways(heading);
        asDegrees += Sideways(double.DegreesToRadians(heading));

        double Sideways(double angle) => double.Abs(new Pose2(0, 0, angle).ToLocal(moved).Y);
    }
}
