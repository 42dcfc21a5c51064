using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser.Calibration;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// One step of a robot that has scans: it takes in a search, tracks the pose, and keeps the scan if it adds enough.
/// </summary>
internal sealed class LaserStep(LaserFrontEnd laser, StepContext context) : FrontEndStep
{
    // Below this fraction of the usual fit, the robot may have been kidnapped.
    private const double KidnappedFit = 0.5;

    // In metres: the travel between keyframes whose poses are not known against each other. It is beyond any visit.
    private const double TravelOfBreak = 1000;

    private readonly Frame frame = context.Frame;
    private readonly SlamState prepared = context.Prepared;
    private readonly int step = context.Step;
    private readonly LaserFrontEnd before = laser;
    private readonly CalibrationStep calibration = new(laser.Calibration, context);
    private readonly SearchIntake searches = new(context);
    private LaserFrontEnd next = laser;

    // Null for a step without scans.
    private ScanIntake? intake;

    // They hold the new pose in the belief, so it is not passed over.
    private bool hasOtherMeasurements;

    private static LaserParameters Parameters => LaserParameters.Default;

    private bool HasScans => before.Tracking is not null || frame.Scan is not null || frame.Resume is not null;

    private bool WheelsStand => frame.Odometry?.Delta is { Space: Space.Planar } moved
        && Pose2.Identity.IsNear(moved.AsPose2(), Parameters.Standstill, Parameters.Standstill);

    public override void Propagate()
    {
        context.Motion.IsOnlyAGuess = HasScans;
        context.Motion.LastRegistered = before.Tracking?.LastMotion;
        context.Motion.Estimate = calibration.CorrectOdometry();
        if (step == 0 && before.IsInSavedMap(context.Localization) && !context.Factors.Any(FirstPrior.IsOnPose))
        {
            // A site's map may not have come yet.
            var anywhere = before.Map?.Middle ?? Pose2.Identity;
            context.Start = anywhere;
            context.Factors = context.Factors.Insert(0, new PriorFactor(KeyOf(0), anywhere, SavedMap.Anywhere));
        }
    }

    public override void Register()
    {
        if (!context.AddsPose || !HasScans)
            return;
        if (prepared.Space != Space.Planar)
            throw new InputException("a scan is for a robot with a 2D pose");
        var scans = Numbered(frame.Scans);
        hasOtherMeasurements = !context.Sightings.IsEmpty || !context.Factors.IsEmpty || frame.Image is not null;
        if (context.SearchResult is LoopSearchResult found && found.IsAwaitedBy(context.Before) && frame.Resume is null)
            next = searches.Take(found, next);

        next = next with { ParkedAt = ParkedPose() };
        scans = calibration.CorrectScans(scans, next.MappedSince);
        var resumption = Remount() ?? frame.Resume ?? searches.Correction;
        var scan = Filter(scans, context.Motion.Estimate);
        var hasMap = next.HasMapFor(context.Localization) || context.Localization.HasSavedMap;
        if (resumption is not null && step > 0 && hasMap)
            Resume(resumption, scan);
        else if (next.Tracking is { } tracking && (scan is not null || context.Motion.Estimate is not null))
            TrackAndCalibrate(tracking, scans, scan);
        else
            StartTracking(scan);

        next = next with
        {
            Tracking = next.Tracking! with { Odometer = frame.Odometer },
            Calibration = calibration.Next,
        };
        if (scan is null)
            return;
        next = next with
        {
            Latest = new(step, scans, intake!.Filtered, intake.Whole),
            Counts = next.Counts with { Scans = next.Counts.Scans + 1 },
        };
    }

    public override IFrontEnd Finish() => next;

    private static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    /// <summary>Checked, and each with its laser's number.</summary>
    private ImmutableArray<LaserScan> Numbered(ImmutableArray<LaserScan> scans)
    {
        if (scans.IsDefaultOrEmpty)
            return [];
        if (scans.Length > Limits.Lasers || scans.Contains(null!))
            throw new InputException($"a step has at most {Limits.Lasers} scans, and none of them is null");
        foreach (var scan in scans)
            scan.Validate();
        next = next with { Lasers = next.Lasers.Number(ref scans) };
        return scans;
    }

    /// <summary>What is matched and mapped of the step's scans; null if it has none.</summary>
    /// <param name="guess">Of the motion since the last step.</param>
    private FilteredScan? Filter(ImmutableArray<LaserScan> scans, Motion? guess)
    {
        intake = scans.IsEmpty ? null : new(next, context, scans, guess);
        return intake?.Filtered;
    }

    /// <summary>Mends the kept scans of a laser that has just been found to be mounted otherwise.</summary>
    /// <returns>Null unless the robot must now find itself anew, in the map that it had before.</returns>
    private Resumption? Remount()
    {
        var remounts = calibration.Next.Remounts;
        if (remounts.IsEmpty)
            return null;
        next = remounts.Aggregate(next, (laser, remount) => remount.ApplyTo(laser));
        next = next with { Searched = step - 1, Tracking = next.Tracking! with { Wheels = OdometryError.Sound } };
        return next.Local.IsEmpty ? new() : null;
    }

    private void TrackAndCalibrate(Tracking last, ImmutableArray<LaserScan> scans, FilteredScan? scan)
    {
        context.Motion.Estimate = calibration.DenyWheels(scans, scan, last.Pose, next.Local) ?? context.Motion.Estimate;
        Track(last, scan);
        if (!next.Intake.TimesBeamsAs(before.Intake))
            calibration.ForgetOdometry();
        else if (context.Localization.CutAt == step || next.Kidnaps.MovesWithoutWheels(next.Tracking!.Pose))
            calibration.Interrupt();
        else
            calibration.Learn(scans, scan, next.Tracking!, next.Local);
    }

    private Pose2? ParkedPose()
    {
        if (before.Map is null || !WheelsStand || frame.Resume is not null)
            return null;
        return context.Before.Localization.IsTracking ? prepared.Pose.AsPose2() : before.ParkedAt;
    }

    /// <summary>Nothing links this pose to earlier scans, so tracking starts afresh.</summary>
    private void StartTracking(FilteredScan? scan)
    {
        // A robot without odometry is created with its pose, and then sends its first scan from there.
        if (step > 0 && !hasOtherMeasurements)
            context.Motion.Estimate ??= WheelNoise.UsualMotion(Pose2.Identity);
        calibration.Interrupt();
        next = next with
        {
            Tracking = new(Pose2.Identity, step, Pose2.Identity, default),
            Kidnaps = next.Kidnaps.Restarted(next.Tracking?.Pose ?? Pose2.Identity),
            Local = LocalMap.Empty,
            Searched = step - 1,
        };
        if (ScanMatcher.CanMatch(scan))
            AddKeyframe();
    }

    /// <summary>The belief forgets where the robot is, until a search has found it.</summary>
    private void Resume(Resumption resumption, FilteredScan? scan)
    {
        var last = prepared.Pose.AsPose2();
        var motion = new Motion(last.Between(resumption.Pose ?? last), SavedMap.Anywhere);
        SetMotion(motion, motion, prepared.Step);
        var tracked = before.Tracking?.Pose ?? Pose2.Identity;
        Pose2? byOdometry = null;
        if (before.Tracking?.Odometer is { } from && frame.Odometer is { } to)
            byOdometry = from.Between(to);
        Cut();
        next = next with
        {
            Tracking = new(tracked, step, tracked, default),
            Relocalization = new(resumption, last, byOdometry, tracked),
        };
        if (ScanMatcher.CanMatch(scan))
            AddKeyframe();
    }

    private void Track(Tracking last, FilteredScan? scan)
    {
        var odometry = KidnapStep.OdometryIfOnFloor(context, next.Kidnaps, last);
        var mustCut = context.Localization.MustCut;
        if (mustCut || !MayPassOver(last.Base))
            last = last.Rebased(prepared.Step);
        var mayStand = next.Map is not null && context.Localization.IsTracking && WheelsStand;
        var isCovered = scan is not null && KidnapDetector.IsCovered(scan, next);
        var tracking = last.Follow(odometry, isCovered ? null : scan, next.Local, mayStand, out var match);
        tracking = tracking with { Disputed = tracking.Disputed + calibration.Disputed };
        var fit = match?.Fit;
        if (!mustCut)
        {
            var carrying = new KidnapStep(next, context, last, tracking);
            var (kidnaps, kidnap) = carrying.Judge(scan, isCovered, fit, searches.ArrivedAt);
            if (kidnap is not null)
            {
                Restart(kidnap, kidnaps);
                return;
            }
            next = next with { Kidnaps = kidnaps };
        }
        var fromBase = Weigh(tracking, match);
        if (mustCut)
            fromBase = new(fromBase.Delta, SavedMap.Anywhere);
        SetMotion(new(last.Pose.Between(tracking.Pose), fromBase.Noise), fromBase, last.Base);
        if (fit is not null)
            context.Motion.RegisteredRotation = tracking.LastMotion.Heading;
        next = next with { Tracking = mustCut || hasOtherMeasurements ? tracking.Rebased(step) : tracking };
        if (mustCut)
            Cut();
        else if (scan is not null && fit is null && !next.Local.IsEmpty)
            next = next with { Counts = next.Counts with { Unmatched = next.Counts.Unmatched + 1 } };
        if (!ScanMatcher.CanMatch(scan) || isCovered)
            return;

        var fitsBadly = fit is null || fit < KidnappedFit * last.UsualFit;
        var mayBeKidnapped = next.Map is not null && fitsBadly;
        if (mayBeKidnapped)
            context.Localization = context.Localization.Doubted(step);
        var awaitsCheck = next.Kidnaps.SuspectAt is { } suspect && suspect != before.Kidnaps.SuspectAt;
        var isSought = mayBeKidnapped || awaitsCheck;
        var rule = new KeyframeRule(next, before, context);
        if (next.Local.IsEmpty || isSought || rule.Keeps(fit / last.UsualFit, odometry is not null))
            AddKeyframe();
    }

    /// <summary>The robot may have been carried: it is lost, and begins a new local map.</summary>
    private void Restart(Kidnap kidnap, KidnapState kidnaps)
    {
        SetMotion(kidnap.FromLast, kidnap.FromBase, kidnap.Tracking.Base);
        var trackedFrame = prepared.Pose.AsPose2() * before.Tracking!.Pose.Inverse;
        Cut();
        next = next with
        {
            Tracking = kidnap.Tracking.Rebased(step),
            Kidnaps = kidnaps with { Open = kidnap.Hypothesis with { Travel = TravelTo(kidnap.Tracking.Pose) } },
            Relocalization = before.Kidnaps.Open is null ? new(before.Local, trackedFrame) : before.Relocalization,
        };
        if (kidnap.HasView)
            AddKeyframe();
    }

    /// <summary>The motion from the base, with the covariance that has been learnt by now.</summary>
    private Motion Weigh(Tracking tracking, TrackedPose? match)
    {
        var noise = next.Noise;
        if (match is { } found)
            noise = noise.AfterMatch(found.Residual, next.Local.Keyframes.Length);
        var margin = next.Margin.After(tracking.Base < prepared.Step, tracking.MarginOf(noise), tracking.Pose);
        next = next with { Noise = noise, Margin = margin };
        return tracking.FromBase(noise);
    }

    /// <param name="fromBase">What enters the belief: it may pass over poses that were only tracked.</param>
    private void SetMotion(Motion fromLast, Motion fromBase, int baseStep)
    {
        var factor = fromBase.ToFactor(KeyOf(baseStep), KeyOf(step));
        factor.MarkAsMotion();
        context.Motion.Estimate = fromLast;
        context.Motion.Factor = factor;
    }

    /// <summary>The robot is lost from this step on, and its earlier scans are no longer tracked from.</summary>
    private void Cut()
    {
        calibration.Interrupt();
        next = next.AfterCut(context.Before) with
        {
            Local = LocalMap.Empty,
            Searched = step - 1,
            Kidnaps = next.Kidnaps.Interrupted() with { Open = null },
        };
        context.Localization = context.Localization.Cut(step);
    }

    /// <summary>
    /// Whether the next motion may start at this pose: it is sure to stay, and nothing but its motion names the newest.
    /// </summary>
    private bool MayPassOver(int start)
    {
        var isRecent = step - start <= prepared.Window / 2 && start >= prepared.Horizon;
        return isRecent
            && prepared.Belief.Contains(KeyOf(start))
            && prepared.Belief.FactorsOn(prepared.PoseKey).Count() == 1;
    }

    private void AddKeyframe()
    {
        next = intake!.Learn(next);
        var tracking = next.Tracking!;
        var keyframe = new Keyframe(step, intake.Filtered, tracking.Pose, TravelTo(tracking.Pose));
        next = next.With(keyframe with { Margin = next.Margin.Newest }) with
        {
            Tracking = tracking.Rebased(step),
            Counts = next.Counts with { Keyframes = next.Counts.Keyframes + 1 },
            Ahead = next.Ahead with { PreparedMs = next.Ahead.PreparedMs + next.Local.PreparedMilliseconds },
        };
    }

    private double TravelTo(in Pose2 pose)
    {
        if (next.Local.IsEmpty)
            return (next.Keyframes.All.LastOrDefault()?.Travel ?? 0) + TravelOfBreak;
        var last = next.Local.Newest;
        var moved = last.Tracked.Between(pose);
        return last.Travel + (moved.Position.Length + Parameters.TravelPerRadian * double.Abs(moved.Heading));
    }
}
