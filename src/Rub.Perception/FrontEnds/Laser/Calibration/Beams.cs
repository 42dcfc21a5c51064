using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>Reads a scan by bearing, since some lasers give another number of beams with each turn.</summary>
internal static class Beams
{
    /// <param name="point">In the robot's frame.</param>
    /// <returns>NaN if no beam says anything of that direction.</returns>
    public static double RangeTowards(this LaserScan scan, Point2 point)
    {
        var local = scan.Mount.ToLocal(point);
        return scan.RangeAt(double.Atan2(local.Y, local.X));
    }

    /// <summary>Whether all but a share of its beams have met what those of an earlier scan did.</summary>
    public static bool Repeats(this LaserScan scan, LaserScan earlier, double share)
    {
        var allowed = (int)(share * scan.Ranges.Length);
        var sameRange = CalibrationParameters.Default.SameRange;
        var hasSameBeams = Fan.Of(scan) == Fan.Of(earlier);
        for (var beam = 0; beam < scan.Ranges.Length && allowed >= 0; beam++)
        {
            var bearing = scan.AngleMin + beam * scan.AngleIncrement;
            var before = hasSameBeams ? earlier.RangeOf(beam) : earlier.RangeAt(bearing);
            if (double.Abs(scan.RangeOf(beam) - before) > sameRange)
                allowed--;
        }
        return allowed >= 0;
    }

    private static double RangeAt(this LaserScan scan, double bearing)
    {
        var middle = (scan.Ranges.Length - 1) / 2.0;
        var fromMiddle = Angle.Wrap(bearing - scan.AngleMin - middle * scan.AngleIncrement);
        var beam = double.Round(middle + fromMiddle / scan.AngleIncrement);
        return beam >= 0 && beam < scan.Ranges.Length ? scan.RangeOf((int)beam) : double.NaN;
    }

    private static double RangeOf(this LaserScan scan, int beam)
    {
        var range = scan.Ranges[beam];
        return range > 0 && range >= (float)scan.RangeMin ? double.Min(range, scan.RangeMax) : double.NaN;
    }
}
