using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

internal enum KidnapSign
{
    None,

    /// <summary>People or a door may have caused it. It counts only if another place explains it.</summary>
    Slight,

    /// <summary>The robot is lost until a search has found it.</summary>
    Strong,
}

/// <summary>
/// Tells from one step whether a robot may have been carried. People hide walls, and a door shows new ones, but only
/// a move makes walls vanish or appear between two scans. Wheels that roll speak for a robot that is on the floor.
/// </summary>
/// <param name="laser">Before the step.</param>
/// <param name="tracking">After it.</param>
/// <param name="fit">Of the scan with the local map; null if it was not matched.</param>
internal sealed class KidnapDetector(LaserFrontEnd laser, Frame frame, Tracking tracking, double? fit)
{
    // Of the usual fit: a scan below the first has lost its place. Below the second, it may have.
    private const double PoorFit = 0.5, LowerFit = 0.85;

    // Of the points of two scans in a row: those that the other sees through.
    private const double SmallConflict = 0.03, LargeConflict = 0.1;

    // A laser that shows none of so many points within its range is blind.
    private const int MinMissedPoints = 30;

    // Of a laser's range: it is sure to see this far.
    private const double SureRange = 0.8;

    private readonly Tracking last = laser.Tracking!;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>Whether it has come here in a way that no scan has shown, so that it may be anywhere.</summary>
    public bool IsUnseen => laser.Kidnaps.MayBeLifted || LeapsOnStillWheels;

    private bool IsInArms => laser.Kidnaps.MovesWithoutWheels(last.Pose);

    /// <summary>Whether the scan fits only far from the last motion, as it does at a place that is alike.</summary>
    private bool Leaps =>
        !last.LastMotion.IsNear(tracking.LastMotion, Parameters.LeapTranslation, Parameters.TrackingRotation)
        && !Pose2.Identity.IsNear(tracking.LastMotion, Parameters.LeapTranslation, Parameters.TrackingRotation);

    private bool LeapsOnStillWheels => frame.Odometry is not null && !WheelsRoll(frame) && Leaps;

    /// <summary>As when it scans only where it stops. Any scan on the way would have been a keyframe.</summary>
    private bool HasRolledUnseen => frame.Odometry is not null
        && !laser.Local.Newest.Tracked.IsNear(last.Pose, Parameters.KeyframeTranslation, Parameters.KeyframeRotation);

    private double RelativeFit => (fit ?? 0) / last.UsualFit;

    public static bool WheelsRoll(Frame frame) => frame.Odometry?.Delta is { Space: Space.Planar } moved
        && !Pose2.Identity.IsNear(moved.AsPose2(), Parameters.MinRollingStep, Parameters.MinRollingStep);

    /// <summary>
    /// Whether a scan shows only something at the laser itself, which was not there before. That would fit any corner.
    /// </summary>
    public static bool IsCovered(FilteredScan scan, LaserFrontEnd laser)
    {
        var beyondReach = scan.Sweeps.Sum(sweep => sweep.Points.Count(one => ScanConflict.IsBeyondReach(one, sweep)));
        if (beyondReach >= ScanConflict.MinWallPoints || !ScanMatcher.CanMatch(scan))
            return false;
        if (laser.Local.IsEmpty || laser.Kidnaps.BlindScans > 0)
            return laser.Kidnaps.BlindScans > 0;
        var pose = new FloatPose2(laser.Local.Newest.Tracked.Between(laser.Tracking!.Pose));
        return scan.Points.Count(point => IsInLocalMap(pose.Transform(point), laser)) < scan.Points.Length / 2;
    }

    /// <summary>Whether neither scan nor wheels say where the robot goes. A bare corridor says too little.</summary>
    public bool IsBlindfolded(FilteredScan scan, bool isCovered)
    {
        if (!isCovered && ScanMatcher.CanMatch(scan))
        {
            var isLoose = tracking.Covariance.TranslationSigma > Parameters.MaxLocalizedSigma;
            return isLoose && IsInArms && !WheelsRoll(frame);
        }
        if (WheelsRoll(frame) && !laser.Kidnaps.MayBeLifted)
            return false;
        if (laser.Local.IsEmpty)
            return laser.Kidnaps.MayBeLifted;
        return isCovered || frame.Odometry is null || scan.Sweeps.Any(MissesWalls);
    }

    /// <param name="scan">One that shows something.</param>
    public KidnapSign SignIn(FilteredScan scan)
    {
        var wasLifted = laser.Kidnaps.MayBeLifted;
        if (laser.Local.IsEmpty)
            return wasLifted ? KidnapSign.Strong : KidnapSign.None;
        var rolls = (WheelsRoll(frame) || HasRolledUnseen) && !wasLifted;
        if (rolls && RelativeFit >= LowerFit)
            return KidnapSign.None;
        var (vanished, appeared) = Conflict(scan);
        var conflict = vanished + appeared;
        var fitsPoorly = RelativeFit < PoorFit;
        bool isStrong;
        if (wasLifted)
            isStrong = fitsPoorly || conflict > 0 || IsInArms || !IsWhereItStood();
        else if (rolls)
            // A laser that meets the ground makes many walls appear, or many vanish, but not both at once.
            isStrong = fitsPoorly && double.Min(vanished, appeared) > LargeConflict;
        else if (frame.Odometry is null)
            isStrong = fitsPoorly && conflict > LargeConflict;
        else
            isStrong = fitsPoorly || Leaps || (RelativeFit < LowerFit && conflict > LargeConflict);
        if (isStrong)
            return KidnapSign.Strong;
        // After a blind drive, the last scan is too far back to conflict with this one.
        var droveBlind = last.DeadReckoning.TranslationSigma > Parameters.MinBlindSigma;
        return conflict > SmallConflict || droveBlind || (!rolls && Leaps) ? KidnapSign.Slight : KidnapSign.None;
    }

    private bool IsWhereItStood() =>
        frame.Odometry?.Delta.AsPose2() is { } moved
        && (last.Pose * moved).IsNear(tracking.Pose, Parameters.UnmovedTranslation, Parameters.UnmovedRotation);

    /// <summary>A robot that has driven out into a wide hall sees nothing either, but then it should not.</summary>
    private bool MissesWalls(Sweep sweep)
    {
        var keyframe = laser.Local.Newest;
        var pose = new FloatPose2(tracking.Pose.Between(keyframe.Tracked));
        var range = SureRange * frame.Scans.Min(scan => scan.RangeMax);
        var missed = keyframe.Scan.Points.Select(pose.Transform)
            .Where(point => Vector2.Distance(point, sweep.Origin) < range);
        if (sweep.NoReturnEnds.Length > 0)
            missed = missed.Where(new RangeImage(sweep.Origin, sweep.NoReturnEnds).Faces);
        return missed.Count() >= MinMissedPoints;
    }

    /// <returns>
    /// As fractions of the points of this scan and the one before: the walls that this one sees through, and those of
    /// its own that the other saw through.
    /// </returns>
    private (double Vanished, double Appeared) Conflict(FilteredScan scan)
    {
        var keyframe = laser.Local.Newest;
        var followsMatch = last.DeadReckoning == default && laser.Latest?.Step > keyframe.Step;
        var (before, from) = followsMatch ? (laser.Latest!.Filtered, last.Pose) : (keyframe.Scan, keyframe.Tracked);
        var inLocalMap = new FloatPose2(keyframe.Tracked.Between(from));
        var vanished = ScanConflict.SeenThrough(before, tracking.Pose.Between(from), by: scan)
            .Count(point => IsInLocalMap(inLocalMap.Transform(point), laser));
        var appeared = ScanConflict.SeenThrough(scan, from.Between(tracking.Pose), by: before).Count;
        if (vanished + appeared < ScanConflict.MinWallPoints)
            return default;
        double points = before.Points.Length + scan.Points.Length;
        return (vanished / points, appeared / points);
    }

    /// <summary>What walks has been sifted out of that.</summary>
    private static bool IsInLocalMap(Vector2 point, LaserFrontEnd laser) =>
        laser.Local.Reference.Index.FindNearest(point, Vector2.Zero) is not null;
}
