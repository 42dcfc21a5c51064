using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Bags;

/// <summary>
/// Finds which way a laser faces, and whether it is upside down, by comparing the motion that its scans alone show with
/// the wheels'. Its position on the robot is left alone: wheels that slip in turns would pass for an offset.
/// </summary>
internal static class LaserMountEstimator
{
    // In metres and radians: the length of a leg that is compared,
    // and the most that one may turn if it is to show the direction.
    private const double LegTranslation = 0.3, LegRotation = 0.3, Straight = 0.15;

    private const int MaxLegs = 150;

    // In m² and rad²: a few legs of each kind are needed.
    private const double MinEvidence = 0.3;

    // Of the legs' motion: so much must agree.
    private const double MinAgreement = 0.8;

    // In radians: a laser that is this near to a right angle is taken to be at it.
    private const double Snap = 0.17;

    /// <param name="steps">With odometry, and with scans in the laser's own frame.</param>
    /// <returns>Null if the robot has not both driven and turned, or the two do not agree.</returns>
    public static Rotation3? Find(IEnumerable<TimedFrame> steps)
    {
        var legs = Legs(steps).Take(MaxLegs).ToList();
        var rotations = legs.Select(leg => new Complex(leg.Wheels.Heading * leg.Laser.Heading, 0));
        if (Agreed(rotations) is not { Real: var turning })
            return null;
        var sense = double.Sign(turning);
        var directions = legs.Where(leg => double.Abs(leg.Wheels.Heading) < Straight)
            .Select(leg => new Complex(leg.Wheels.X, leg.Wheels.Y) * new Complex(leg.Laser.X, -sense * leg.Laser.Y));
        if (Agreed(directions) is not { Phase: var yaw })
            return null;
        var square = double.Round(2 * yaw / double.Pi) * double.Pi / 2;
        return Rotation3.AboutVertical(double.Abs(yaw - square) < Snap ? square : yaw)
            * Rotation3.Exp(new(sense < 0 ? double.Pi : 0, 0, 0));
    }

    /// <returns>Their sum; null unless they point one way.</returns>
    private static Complex? Agreed(IEnumerable<Complex> votes)
    {
        var sum = Complex.Zero;
        var weight = 0.0;
        foreach (var vote in votes)
        {
            sum += vote;
            weight += vote.Magnitude;
        }
        return sum.Magnitude >= double.Max(MinEvidence, MinAgreement * weight) ? sum : null;
    }

    private static IEnumerable<(Pose2 Wheels, Pose2 Laser)> Legs(IEnumerable<TimedFrame> steps)
    {
        var tracking = new Tracking(Pose2.Identity, 0, Pose2.Identity, default);
        var local = LocalMap.Empty;
        var wheels = Pose2.Identity;
        foreach (var (step, (_, frame, _)) in steps.Index())
        {
            var scan = FilteredScan.Of(frame.Scan!);
            tracking = tracking.Follow(odometry: null, scan, local, mayStand: false, out var fit);
            wheels *= frame.Odometry?.Delta.AsPose2() ?? Pose2.Identity;
            var isLegUnfinished = !local.IsEmpty && wheels.IsNear(Pose2.Identity, LegTranslation, LegRotation);
            if (!ScanMatcher.CanMatch(scan) || isLegUnfinished)
                continue;
            if (fit is not null)
                yield return (wheels, local.Newest.Tracked.Between(tracking.Pose));
            local = local.With(new(step, scan, tracking.Pose, 0));
            tracking = tracking.Rebased(step);
            wheels = Pose2.Identity;
        }
    }
}
