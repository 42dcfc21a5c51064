using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

internal static class Twists
{
    /// <summary>The metres ahead, the metres to the left and the radians of the arc that makes a motion.</summary>
    public static Point3 ToTwist(this Pose2 motion)
    {
        Span<double> twist = stackalloc double[3];
        motion.Log(twist);
        return new(twist[0], twist[1], twist[2]);
    }
}
