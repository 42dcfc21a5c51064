using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Measures how the robot moves during a step's scans, where no wheels say. A sweep comes after its stamp, so the last
/// step's velocity is out of date. But the scans' early and late parts, matched apart, show how the robot turned.
/// </summary>
/// <param name="last">The last step's pose, in the map's frame.</param>
/// <param name="interval">In seconds, since then.</param>
internal sealed class SweepVelocity(ReferenceMap map, Pose2 last, double interval)
{
    // Of each half of a sweep: so many are enough for a heading.
    private const int MaxBeams = 90;

    // A scan that was much bent matches badly, so it is matched again once it is straighter.
    private const int MaxPasses = 3;

    // Of the usual fit: below it a match is looked for further off, and below the other it shows nothing.
    private const double PoorFit = 0.6, HopelessFit = 0.25;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>Whether the last step's rate of turn may be so far off that it would bend the scans.</summary>
    public static bool IsNeeded(ImmutableArray<LaserScan> scans, double interval)
    {
        var start = scans.Min(scan => double.Min(scan.TimeOf(0), scan.TimeOf(scan.Ranges.Length)));
        var end = scans.Max(scan => double.Max(scan.TimeOf(0), scan.TimeOf(scan.Ranges.Length)));
        var age = double.Abs(interval + start + end) / 2;
        return Parameters.AngularAcceleration * age * (end - start) > Parameters.MinSweepRotation;
    }

    /// <param name="guess">Of the motion since the last step.</param>
    /// <param name="hasWheels">They measured that, so its speed stands.</param>
    public Point3 Find(ImmutableArray<LaserScan> scans, in Pose2 guess, bool hasWheels, double usualFit)
    {
        LaserScan[] halves = [.. scans.SelectMany(Halves)];
        var middle = halves.Average(half => half.MiddleTime);
        var velocity = SweepPath.VelocityOf(guess, interval);
        // Whatever the path, a match is right at about the middle of the scans.
        var atMiddle = last * guess * SweepPath.Steady(velocity).At(middle);
        for (var pass = 0; pass < MaxPasses; pass++)
        {
            var path = SweepPath.Steady(velocity);
            var parts = Array.ConvertAll(halves, half => new Part(half.MiddleTime, CloudOf(path.Deskew(half))));
            var start = atMiddle * path.At(middle).Inverse;
            if (Match([.. parts.SelectMany(part => part.Cloud)], start, usualFit) is not { } pose)
                break;
            atMiddle = pose * path.At(middle);
            var excess = ExcessRate(parts, pose, interval / 2 + double.Abs(middle));
            var speed = hasWheels || middle <= 0
                ? velocity
                : SweepPath.VelocityOf(last.Between(atMiddle), interval + middle);
            velocity = new(speed.X, speed.Y, velocity.Z + excess);
            if (double.Abs(2 * middle * excess) < Parameters.MinSweepRotation)
                break;
        }
        return velocity;
    }

    private static Surfel[] CloudOf(Sweep sweep) => SurfelCloud.Of(new([sweep]));

    /// <summary>Thinned. A scan of one instant stays in one piece.</summary>
    private static IEnumerable<LaserScan> Halves(LaserScan scan)
    {
        var stride = (scan.Ranges.Length - 1) / (2 * MaxBeams) + 1;
        var beams = scan.Ranges.Length / stride;
        return scan.TimeIncrement == 0 ? [Slice(0, beams)] : [Slice(0, beams / 2), Slice(beams / 2, beams - beams / 2)];

        LaserScan Slice(int first, int count) => scan with
        {
            AngleMin = scan.AngleMin + first * stride * scan.AngleIncrement,
            AngleIncrement = stride * scan.AngleIncrement,
            TimeOffset = scan.TimeOf(first * stride),
            TimeIncrement = stride * scan.TimeIncrement,
            Ranges = [.. Enumerable.Range(first, count).Select(beam => scan.Ranges[beam * stride])],
        };
    }

    /// <returns>Null if it fits poorly.</returns>
    private Pose2? Match(Surfel[] cloud, Pose2 guess, double usualFit)
    {
        var prior = new PosePrior(guess, WheelNoise.Coasting);
        var match = PointToLineIcp.Align(map.Index, cloud, guess, prior);
        if (match.Fitness < usualFit * PoorFit && cloud.Length > 0)
        {
            var window = new SearchWindow(guess, Parameters.TrackingTranslation, Parameters.TrackingRotation);
            foreach (var peak in CorrelativeMatcher.FindPeaks(map.Fine, cloud, window, maxCount: 1))
                match = PointToLineIcp.Align(map.Index, cloud, peak.Pose, prior);
        }
        return match.Fitness < usualFit * HopelessFit ? null : match.Pose;
    }

    /// <summary>The slope of the parts' headings against their times, by weighted least squares.</summary>
    /// <param name="age">In seconds: how far out of date the guess's rate of turn is.</param>
    private double ExcessRate(Part[] parts, in Pose2 pose, double age)
    {
        var prior = new PosePrior(pose, PoseUncertainty.Of(Parameters.SweepPartSigma, Parameters.TrackingRotation));
        double total = 0, times = 0, headings = 0, squares = 0, products = 0;
        foreach (var (seconds, cloud) in parts)
        {
            var match = PointToLineIcp.Align(map.Index, cloud, pose, prior);
            var weight = 1 / (match.Information + prior.InformationAt(pose)).InverseSymmetric.Z.Z;
            var heading = Angle.Wrap(match.Pose.Heading - pose.Heading);
            total += weight;
            times += weight * seconds;
            headings += weight * heading;
            squares += weight * seconds * seconds;
            products += weight * seconds * heading;
        }
        var rateSigma = Parameters.AngularAcceleration * age;
        return (products - times * headings / total) / (squares - times * times / total + 1 / (rateSigma * rateSigma));
    }

    private readonly record struct Part(double Seconds, Surfel[] Cloud);
}
