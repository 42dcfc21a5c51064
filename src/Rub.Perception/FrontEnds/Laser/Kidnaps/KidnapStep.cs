using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>How a robot goes on from a step at which it may have been carried.</summary>
/// <param name="FromBase">What enters the belief in place of the tracked motion.</param>
/// <param name="HasView">The step's scan shows the place.</param>
internal sealed record Kidnap(Motion FromLast, Motion FromBase, Tracking Tracking, Kidnapping Hypothesis, bool HasView);

/// <summary>The part of a laser's step that decides whether the robot may have been carried.</summary>
/// <param name="last">Before the step, with the base that its motion starts from.</param>
/// <param name="tracking">After it.</param>
internal sealed class KidnapStep(LaserFrontEnd laser, StepContext context, Tracking last, Tracking tracking)
{
    // A prior this far from the belief, in χ², is no measurement of the same path.
    private const double MaxPriorChiSquared = 50;

    private readonly KidnapState before = laser.Kidnaps;
    private readonly SlamState prepared = context.Prepared;
    private readonly Pose2 tracked = last.Pose.Between(tracking.Pose);

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>Wheels that hang in the air still say that the robot stands, but they are no longer believed.</summary>
    /// <returns>The last motion then, or a standstill once the scans no longer show any.</returns>
    public static Motion? OdometryIfOnFloor(StepContext context, KidnapState kidnaps, Tracking last)
    {
        var odometry = context.Motion.Estimate;
        if (odometry is null || KidnapDetector.WheelsRoll(context.Frame) || !kidnaps.MovesWithoutWheels(last.Pose))
            return odometry;
        var anyStep = PoseUncertainty.Of(Parameters.UnmatchedTranslationSigma, Parameters.TrackingRotation);
        var guess = kidnaps.MayBeLifted ? odometry.Delta.AsPose2() : last.LastMotion;
        return new(guess, PoseUncertainty.NoiseOfCovariance(anyStep));
    }

    /// <param name="fit">Of the scan with the local map; null if it was not matched.</param>
    /// <param name="arrivedAt">The step that a check has just shown to be the first at another place.</param>
    /// <returns>With a kidnap if the robot is lost from this step on.</returns>
    public (KidnapState, Kidnap?) Judge(FilteredScan? scan, bool isCovered, double? fit, int? arrivedAt)
    {
        var isSoughtAlready = context.Localization.State == TrackingState.Lost && before.Open is null;
        if (isSoughtAlready)
            return (before, null);
        var frame = context.Frame;
        var detector = new KidnapDetector(laser, frame, tracking, fit);
        var view = isCovered || !ScanMatcher.CanMatch(scan) ? null : scan;
        var blindScans = scan is null
            ? before.BlindScans
            : before.BlindScansAfter(detector.IsBlindfolded(scan, isCovered));
        var sign = view is null || blindScans > 0 ? KidnapSign.None : detector.SignIn(view);
        var told = PoseOfRefutingPrior(sign == KidnapSign.Strong);
        var wheelsRoll = KidnapDetector.WheelsRoll(frame);
        // On rough ground signs come all the time, so even a strong one is only worth a check.
        var isRough = wheelsRoll && !detector.IsUnseen && before.HasHadManySigns(context.Step);
        var isKidnapped = told is not null
            || arrivedAt is not null
            || (sign == KidnapSign.Strong && !isRough && laser.HasMapFor(context.Localization));

        var hasJumped = isKidnapped && !before.MovesWithoutWheels(last.Pose);
        var stoppedAt = frame.Odometry is null || hasJumped ? tracking.Pose : before.StoppedAt ?? last.Pose;
        var next = before with { BlindScans = blindScans, StoppedAt = wheelsRoll ? null : stoppedAt };
        if (isKidnapped)
            return (next with { SuspectAt = null }, KidnapOf(told, arrivedAt, detector.IsUnseen, view is not null));
        // On the first metres the laser's mount and beam times are still being learnt, which gives such signs too.
        var hasOlderMap = laser.ScanCount > laser.Local.Keyframes.Length;
        var needsCheck = sign switch
        {
            KidnapSign.Slight => (hasOlderMap || !wheelsRoll) && before.MayCheck(context.Step, wheelsRoll),
            KidnapSign.Strong => isRough && before.MayCheck(context.Step, wheelsRoll: false),
            _ => false,
        };
        return (needsCheck ? next.Suspecting(context.Step, laser.ScanCount) : next, null);
    }

    private static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    /// <param name="hasJumped">Without that, a prior with a loss is left to its loss, since it may be false.</param>
    /// <returns>Null unless the step has a prior that would bend the map.</returns>
    private Pose2? PoseOfRefutingPrior(bool hasJumped)
    {
        var prior = context.Factors.OfType<PriorFactor>().FirstOrDefault(one => one.Keys[0] == KeyOf(context.Step));
        if (prior is null || (prior.Noise.Loss is not null && !hasJumped))
            return null;
        var told = prior.Measured.AsPose2() * (prior.Mount?.AsPose2() ?? Pose2.Identity).Inverse;
        var believed = prepared.Pose.AsPose2() * tracked;
        if (believed.IsNear(told, Parameters.TrackingTranslation, Parameters.GivenRotation))
            return null;
        var covariance = laser.NominalCovariance(prepared).CarriedBy(tracked)
            + tracking.Covariance
            + PoseUncertainty.CovarianceOf(PoseUncertainty.Block(prior.Noise.Information.AsSpan(), 3, 0));
        var error = believed.ErrorTo(told);
        return error.Dot(covariance.InverseSymmetric * error) > MaxPriorChiSquared ? told : null;
    }

    private Kidnap KidnapOf(Pose2? told, int? arrivedAt, bool isUnseen, bool hasView)
    {
        var from = prepared.Pose.AsPose2();
        var link = tracking.Covariance + tracking.Ambiguity + LocalMap.Floor;
        var hypothesis = before.Open?.At(tracking.Pose) is { } open
            ? open with { Link = open.Link + link }
            : new(from * tracked, tracking.Pose, link, PoseUncertainty.OfNewest(prepared).CarriedBy(tracked));
        hypothesis = hypothesis with
        {
            WasLifted = hypothesis.WasLifted || isUnseen,
            WheelsRolled = before.Open?.WheelsRolled != false && !isUnseen && KidnapDetector.WheelsRoll(context.Frame),
            IsCertain = told is not null || arrivedAt is not null,
        };
        var moved = told is { } pose ? from.Between(pose) : tracked;
        var isCutEarlier = told is null && arrivedAt is { } first && WidenMotionTo(first);
        var noise = isCutEarlier ? PoseUncertainty.NoiseOfCovariance(link) : SavedMap.Anywhere;
        // What the wheels and the scans are usually like is not learnt from such a step.
        var goesOn = last with
        {
            Pose = tracking.Pose,
            LastMotion = before.MayBeLifted ? Pose2.Identity : last.LastMotion,
            DeadReckoning = default,
        };
        var fromBase = last.BasePose.Between(last.Pose) * moved;
        return new(new(moved, noise), new(fromBase, noise), goesOn, hypothesis, hasView);
    }

    /// <summary>Replaces the motion that led to the other place, so that later poses move with the robot.</summary>
    /// <returns>False if the belief no longer holds it.</returns>
    private bool WidenMotionTo(int first)
    {
        if (!prepared.Belief.Contains(KeyOf(first)))
            return false;
        var held = prepared.Belief.LinearFactorsOn(KeyOf(first)).FirstOrDefault(
            one => one.Source is RelativePoseFactor { Noise.Loss: null, Label: null } link && link.To.Index == first);
        if (held is not null)
            context.Revise(held.Source.WithNoise(SavedMap.Anywhere), replacing: held.Id);
        return held is not null;
    }
}
