using Rub.Math.Factors;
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

    /// <summary>Of the fix of a robot that was tracking; see <see cref="MatchNoise.InnovationOf"/>.</summary>
    public double? Innovation { get; init; }

    /// <summary>For a robot that may have been carried.</summary>
    public KidnapFinding Kidnap { get; init; }
}

/// <summary>
/// Looks for the newest keyframe in a saved map: near where the belief has it, which may be anywhere.
/// </summary>
internal static class MapSearch
{
    // In metres: below this sigma, something links the robot to its poses before the belief was cut.
    private const double LinkedSigma = 100;

    // As a fraction of a scan's points: more than this contradict a pose.
    private const double MaxContradicting = 0.25;

    // As a fraction of a scan's points: no more may be displaced if it is to confirm an uncertain pose.
    private const double MaxDisplacedToConfirm = 0.1;

    // The least fit that confirms one, of the points that nothing hides. Half of a scan fits in any corridor.
    private const double MinFitToConfirm = 0.7;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <param name="closures">Those that were just found for the keyframe, among the robot's own scans.</param>
    public static MapSearchResult Run(
        SlamState slam,
        LaserFrontEnd laser,
        SavedMap map,
        Localization localization,
        ImmutableArray<RelativePoseFactor> closures)
    {
        // The keyframe's own pose may have left the belief, so it is found from the newest.
        var back = laser.Tracking!.Pose.Between(laser.Local.Newest.Tracked);
        var covariance = laser.NominalCovariance(slam).CarriedBy(back);
        var window = LocalRegistration.WindowOf(map.Middle.Between(slam.Pose.AsPose2() * back), covariance);
        if (localization.IsPlacedByGnssAlone)
            window = window with { Translation = window.Translation + Parameters.Vicinity, Rotation = double.Pi };
        var isTracking = localization.IsTracking;
        var result = WhereItWasParked(map, laser, localization)
            ?? (window.IsNarrow() ? Near(map, laser, window, isTracking) : Widely(map, laser, window, isTracking));
        if (result.Fix is { } fix)
        {
            // No local map averages this one scan's noise. A wide search is too rare to learn its errors.
            var factor = result.WasWide ? 1 : double.Clamp(fix.Residual, laser.Noise.Factor, 1);
            var information = PoseUncertainty.Scaled(fix.Information, factor);
            result = result with
            {
                Fix = fix with { Pose = map.Middle * fix.Pose, Information = information },
                Innovation = isTracking ? MatchNoise.InnovationOf(fix, window.Centre, covariance) : null,
            };
            covariance = (covariance.InverseSymmetric + fix.Information).InverseSymmetric;
        }
        if (result.Verdict == MapVerdict.Contradicted)
            return result;
        var sigma = covariance.TranslationSigma;
        // Fixes make the sigma small without any link.
        var isLinked = localization.IsPlacedByGnssAlone
            ? closures.Any(closure => closure.From.Index < localization.CutAt)
            : sigma < LinkedSigma;
        return result with { Verdict = VerdictOf(result, laser, localization, sigma, isLinked) };
    }

    private static MapVerdict VerdictOf(
        MapSearchResult result, LaserFrontEnd laser, Localization localization, double sigma, bool isLinked)
    {
        var hasFix = result.Fix is not null;
        // A robot that goes on mapping is not lost for being far from the old map,
        // and a closure to its own scans finds it too.
        var isFoundByClosure = localization is { State: TrackingState.Lost, CutAt: > 0 } && isLinked;
        if (laser.Extends && (hasFix || localization.IsTracking || isFoundByClosure))
            return MapVerdict.Sure;
        // An uncertain pose that nothing confirms counts as contradicted, or a robot that believes itself beyond the
        // map would never look elsewhere.
        if (!hasFix && !localization.IsTracking && isLinked)
            return MapVerdict.Contradicted;
        return sigma > Parameters.MaxLocalizedSigma ? MapVerdict.Vague : result.Verdict;
    }

    /// <summary>
    /// What hid the place from a robot at rest may have gone. One view is seldom enough for a search of the whole map,
    /// but it is enough to confirm a pose.
    /// </summary>
    private static MapSearchResult? WhereItWasParked(SavedMap map, LaserFrontEnd laser, Localization localization)
    {
        if (localization.State != TrackingState.Lost || laser.ParkedAt is not { } parked)
            return null;
        var window = LocalRegistration.WindowOf(map.Middle.Between(parked), Tracking.Floor);
        var result = Near(map, laser, window, isTracking: false);
        return result.Fix is null ? null : result;
    }

    /// <summary>
    /// A bad fit says nothing beyond the map's edge; and points where the map is empty may be a crowd, or the floor.
    /// </summary>
    private static MapSearchResult Near(SavedMap map, LaserFrontEnd laser, SearchWindow window, bool isTracking)
    {
        var cloud = SurfelCloud.Of(laser.Local.Newest.Scan);
        var match = LocalRegistration.Nearest(map.Reference, cloud, window);
        var inFreeSpace = (double)map.Reference.CountInFreeSpace(cloud, match.Pose) / cloud.Length;
        var displaced = (double)map.Reference.CountDisplaced(cloud, match.Pose) / cloud.Length;
        if (displaced > MaxContradicting)
            return new(MapVerdict.Contradicted);
        if (!match.IsGood())
        {
            var shouldHaveFitted = inFreeSpace > MaxContradicting || map.WasSeenFrom(window.Centre);
            return new(shouldHaveFitted ? MapVerdict.Contradicted : MapVerdict.Unknown);
        }
        var confirms = match.Fitness >= MinFitToConfirm * (1 - inFreeSpace) && displaced <= MaxDisplacedToConfirm;
        return confirms || isTracking ? new(MapVerdict.Sure, match) : new(MapVerdict.Unknown);
    }

    private static MapSearchResult Widely(SavedMap map, LaserFrontEnd laser, SearchWindow window, bool isTracking)
    {
        var isAnywhere = window.Translation > Parameters.Vicinity;
        var whole = map.Extent / 2 + FilteredScan.MaxRange;
        var searches = laser.History.MaySearchWidely(laser.Local.Newest);
        if (searches)
        {
            var searched = window.Translation < whole ? window : new(Pose2.Identity, whole, double.Pi);
            var criteria = isAnywhere ? AcceptanceCriteria.ForLostRobot : AcceptanceCriteria.ForClosure;
            var fix = new GlobalRegistration(map.Reference, laser.Local).Find(searched, criteria, map.IsOpenNear);
            if (fix is not null)
                return new(MapVerdict.Sure, fix, WasWide: true);
        }
        var narrow = window with { Translation = Parameters.NarrowTranslation };
        var isWrong = !isAnywhere && Near(map, laser, narrow, isTracking).Verdict == MapVerdict.Contradicted;
        return new(isWrong ? MapVerdict.Contradicted : MapVerdict.Unknown, WasWide: searches);
    }
}
