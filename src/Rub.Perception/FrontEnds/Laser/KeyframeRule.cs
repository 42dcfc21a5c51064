using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Decides whether a scan is kept. Only a keyframe is looked for in the map, so a robot at rest needs one now and then.
/// </summary>
/// <param name="laser">With the step's tracked pose, and at least one keyframe.</param>
/// <param name="before">As it was before the step.</param>
internal sealed class KeyframeRule(LaserFrontEnd laser, LaserFrontEnd before, StepContext context)
{
    // A scan that fits below this fraction of the usual shows something new.
    private const double NovelFit = 0.75;

    // A robot at rest keeps such a scan only every so many steps.
    private const int StepsAtRest = 50;

    // A lost one's first tries come sooner, since somebody may only have walked by.
    private const int StepsBetweenFirstTries = 4, FirstTries = 3;

    // At this fraction of the sigma that would make it lost, a robot at rest looks for itself in its map again.
    private const double RefreshSigma = 0.5;

    private readonly Localization localization = context.Localization;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>Whether a pose, in the frame of the newest keyframe, is too near that to be new ground.</summary>
    public static bool IsNearNewest(in Pose2 offset) =>
        Pose2.Identity.IsNear(offset, Parameters.KeyframeTranslation, Parameters.KeyframeRotation);

    /// <param name="fit">As a fraction of the usual; null if the scan was not matched.</param>
    public bool Keeps(double? fit, bool hasOdometry)
    {
        var last = laser.Local.Newest;
        var pose = laser.Tracking!.Pose;
        if (!IsNearNewest(last.Tracked.Between(pose)))
            return true;
        var steps = context.Step - last.Step;
        if (laser.Searched >= last.Step && NeedsSearchSoon(steps))
            return true;
        var isNovel = fit is { } fraction && fraction < NovelFit;
        if (steps >= StepsAtRest)
            return fit is null || isNovel || NeedsSearchAtRest();
        // A scan that fits nowhere is more often blocked than new, and wheels can bridge that.
        var hasNoGuide = fit is null && !hasOdometry;
        var isAtRest = last.Tracked.IsNear(pose, Parameters.RestTranslation, Parameters.RestRotation);
        return (isNovel || hasNoGuide) && !isAtRest;
    }

    private bool NeedsSearchSoon(int steps)
    {
        if (laser.History.UncomparedSince is not null)
            return true;
        var isSought = !localization.IsTracking && laser.Map is not null && laser.Kidnaps.Open is null;
        return isSought && laser.History.Tries < FirstTries && steps >= StepsBetweenFirstTries;
    }

    private bool NeedsSearchAtRest()
    {
        if (laser.Kidnaps.Open is not null)
            return !KidnapSearch.HasRested(laser.Local);
        if (laser.IsRelocalizing(localization))
            return Relocalization.TriesAgainAtRest(laser.History) && laser.HasMapFor(localization);
        if (laser.Map is null)
            return false;
        return localization.State switch
        {
            TrackingState.Tracking => !laser.Extends && IsGrowingUnsure(context.Prepared),
            TrackingState.Uncertain => true,
            _ => laser.ParkedAt is not null || localization.Contradictions > 0,
        };
    }

    private bool IsGrowingUnsure(SlamState prepared) =>
        before.NominalCovariance(prepared).TranslationSigma > RefreshSigma * before.MaxSigma;
}
