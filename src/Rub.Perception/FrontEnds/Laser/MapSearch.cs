using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

internal enum MapVerdict
{
    /// <summary>The scan says nothing either way, as beyond the map's edge.</summary>
    Unknown,
    Sure,

    /// <summary>The pose is known too loosely to be of use.</summary>
    Vague,

    /// <summary>The scan speaks against the pose: it shows walls where the map has none.</summary>
    Contradicted,
}

/// <param name="Fix">The keyframe's pose in the map; null if none was found.</param>
/// <param name="WasWide">The search was one of those that take long.</param>
internal readonly record struct MapSearchResult(MapVerdict Verdict, IcpResult? Fix = null, bool WasWide = false)
{
    /// <summary>
    /// If it was found among the robot's own scans: the nearest of them, and the pose that the search had for that.
    /// </summary>
    public (int Step, Pose2 Pose)? Anchor { get; init; }
}

/// <summary>
/// Looks for the newest keyframe in a saved map: near where the belief has it, which may be anywhere.
/// </summary>
internal static class MapSearch
{
    /// <summary>In metres: a robot whose position has a larger sigma is lost.</summary>
    public const double LoosestSigma = 0.15;

    // In metres: up to this size, a window still says something of where the robot is.
    private const double Vicinity = 5;

    // In metres: below this sigma, something links the robot to its poses before the belief was cut.
    private const double LinkedSigma = 100;

    // Of a scan's points: so many speak against a pose,
    // and no more than the other may be displaced if it is to lift a doubt.
    private const double MaxAgainst = 0.25, MaxDisplacedInDoubt = 0.1;

    // The least fit that lifts a doubt, of the points that nothing hides. Half of a scan fits in any corridor.
    private const double MinFitInDoubt = 0.7;

    public static MapSearchResult Run(SlamState slam, LaserFrontEnd laser, SavedMap map, Localization localization)
    {
        // The keyframe's own pose may have left the belief, so it is found from the newest.
        var back = laser.Tracking!.Pose.Between(laser.Local.Newest.Tracked);
        var covariance = PoseUncertainty.OfNewest(slam).CarriedBy(back);
        var window = LocalRegistration.WindowOf(map.Middle.Between(slam.Pose.AsPose2() * back), covariance);
        var isTracking = localization.IsTracking;
        var finding = window.IsNarrow() ? Near(map, laser, window, isTracking) : Widely(map, laser, window, isTracking);
        if (finding.Fix is { } fix)
        {
            finding = finding with { Fix = fix with { Pose = map.Middle * fix.Pose } };
            covariance = (covariance.InverseSymmetric + fix.Information).InverseSymmetric;
        }
        return finding.Verdict == MapVerdict.Contradicted
            ? finding
            : finding with { Verdict = Judge(finding, laser, localization, covariance.TranslationSigma) };
    }

    private static MapVerdict Judge(MapSearchResult finding, LaserFrontEnd laser, Localization known, double sigma)
    {
        // A robot that goes on mapping is not lost for being far from the old map,
        // and a closure to its own scans finds it too.
        if (laser.Extends
            && (finding.Fix is not null
                || known.IsTracking
                || (known is { State: TrackingState.Lost, CutAt: > 0 } && sigma < LinkedSigma)))
            return MapVerdict.Sure;
        // A doubt that nothing lifts is a strike too, or a robot that believes itself beyond the map would
        // never look elsewhere.
        if (finding.Fix is null && !known.IsTracking && sigma < LinkedSigma)
            return MapVerdict.Contradicted;
        return sigma > LoosestSigma ? MapVerdict.Vague : finding.Verdict;
    }

    /// <summary>
    /// A bad fit says nothing beyond the map's edge; and points where the map is empty may be a crowd, or the floor.
    /// </summary>
    private static MapSearchResult Near(SavedMap map, LaserFrontEnd laser, SearchWindow window, bool isTracking)
    {
        var cloud = SurfelCloud.Of(laser.Local.Newest.Scan);
        var match = LocalRegistration.Nearest(map.Reference, cloud, window);
        var inTheOpen = (double)map.Reference.CountInFreeSpace(cloud, match.Pose) / cloud.Length;
        var displaced = (double)map.Reference.CountDisplaced(cloud, match.Pose) / cloud.Length;
        if (displaced > MaxAgainst || (!match.IsGood() && (inTheOpen > MaxAgainst || map.WasSeenFrom(window.Centre))))
            return new(MapVerdict.Contradicted);
        var liftsDoubt = match.Fitness >= MinFitInDoubt * (1 - inTheOpen) && displaced <= MaxDisplacedInDoubt;
        return match.IsGood() && (liftsDoubt || isTracking)
            ? new(MapVerdict.Sure, match)
            : new(MapVerdict.Unknown);
    }

    private static MapSearchResult Widely(SavedMap map, LaserFrontEnd laser, SearchWindow window, bool isTracking)
    {
        var isAnywhere = window.Translation > Vicinity;
        var whole = map.Extent / 2 + FilteredScan.MaxRange;
        var searches = laser.History.MaySearchWidely(laser.Local.Newest);
        var fix = !searches ? null : new GlobalRegistration(map.Reference, laser.Local).Find(
            window.Translation < whole ? window : new(Pose2.Identity, whole, double.Pi),
            isAnywhere ? AcceptanceCriteria.ForLostRobot : AcceptanceCriteria.ForClosure,
            map.IsOpenNear);
        var isWrong = fix is null && !isAnywhere
            && Near(map, laser, window with { Translation = LocalRegistration.NarrowShift }, isTracking).Verdict
                == MapVerdict.Contradicted;
        return new(
            fix is not null ? MapVerdict.Sure : isWrong ? MapVerdict.Contradicted : MapVerdict.Unknown, fix, searches);
    }
}
