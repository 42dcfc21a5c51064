using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Looks for the newest keyframe in a saved map: near where the belief has it, which may be anywhere.
/// </summary>
internal sealed class MapSearch
{
    // In metres: below this sigma, something links the robot to its poses before the belief was cut.
    private const double LinkedSigma = 100;

    // As a fraction of a scan's points: no more may be displaced if it is to confirm a pose by itself.
    private const double MaxDisplacedToConfirm = 0.1;

    // The least fit that does so. Half of a scan fits in any corridor.
    private const double MinFitToConfirm = 0.7;

    private const double MinExactFit = 0.9;

    // A fix with a higher χ² per dimension is not where the first pose's sigmas say.
    private const double MaxFirstInnovation = 1;

    private readonly LaserFrontEnd laser;
    private readonly SavedMap map;
    private readonly Localization localization;
    private readonly TolerantRegistration registration;

    // Of the keyframe's pose, as the belief has it.
    private readonly SearchWindow window;
    private readonly Matrix3 covariance;

    public MapSearch(SlamState slam, LaserFrontEnd laser, SavedMap map, Localization localization)
    {
        this.laser = laser;
        this.map = map;
        this.localization = localization;
        registration = new(map, laser.Local);
        // The keyframe's own pose may have left the belief, so it is found from the newest.
        var back = laser.Tracking!.Pose.Between(laser.Local.Newest.Tracked);
        covariance = laser.NominalCovariance(slam).CarriedBy(back);
        window = LocalRegistration.WindowOf(map.Middle.Between(slam.Pose.AsPose2() * back), covariance);
        if (localization.IsPlacedByGnssAlone)
            window = window with { Translation = window.Translation + Parameters.Vicinity, Rotation = double.Pi };
    }

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>Whether the belief says about where the robot is, so that there is a pose to check.</summary>
    private bool IsPlaced => window.Translation <= Parameters.MaxGuessTranslation && window.Rotation < double.Pi / 2;

    private bool RestsOnFirstPose => IsPlaced && localization is { State: TrackingState.Lost, CutAt: 0 };

    /// <summary>What the map alone shows. <see cref="Judge"/> says what follows from it.</summary>
    public MapSearchResult Find()
    {
        if (RestsOnFirstPose)
            return AtFirstPose();
        if (laser.History.UncomparedSince is not null)
            return new PoseCheck(map, laser.Local, PoseSource.Given, window).Result(compares: true);
        if (WhereItWasParked() is { Fix: not null } parked)
            return parked;
        return window.IsNarrow() ? Near(window) : Widely();
    }

    /// <param name="isClosed">A closure has just been found to one of its own scans from before the cut.</param>
    public MapSearchResult Judge(MapSearchResult result, bool isClosed)
    {
        if (result.Verdict == MapVerdict.Contradicted)
            return result;
        var sigma = covariance.TranslationSigma;
        if (result.Fix is { } fix)
        {
            var innovation = MatchNoise.InnovationOf(fix, window.Centre, covariance);
            var corrects = RestsOnFirstPose && innovation > MaxFirstInnovation;
            var before = corrects ? covariance + Relocalization.GivenCovariance : covariance;
            sigma = (before.InverseSymmetric + fix.Information).InverseSymmetric.TranslationSigma;
            result = result with
            {
                Fix = fix with { Pose = map.Middle * fix.Pose, Information = LearntInformation(result, fix) },
                Innovation = localization.IsTracking ? innovation : null,
                CorrectsFirstPose = corrects,
            };
        }
        var givenSigma = RestsOnFirstPose ? sigma : double.Min(sigma, laser.GivenSigma);
        // Fixes make the sigma small without any link.
        var isLinked = localization.IsPlacedByGnssAlone ? isClosed : sigma < LinkedSigma;
        var isLoose = sigma > (laser with { GivenSigma = givenSigma }).MaxSigma;
        return result with { Verdict = VerdictOf(result, isLoose, isLinked), GivenSigma = givenSigma };
    }

    /// <summary>No local map averages this one scan's noise. A wide search is too rare to learn its errors.</summary>
    private Matrix3 LearntInformation(MapSearchResult result, IcpResult fix)
    {
        if (result.IsAmidChange)
            return PoseUncertainty.Widened(fix.Information, default);
        var factor = result.WasWide ? 1 : double.Clamp(fix.Residual, laser.Noise.Factor, 1);
        return PoseUncertainty.Scaled(fix.Information, factor);
    }

    private MapVerdict VerdictOf(MapSearchResult result, bool isLoose, bool isLinked)
    {
        var hasFix = result.Fix is not null;
        if (laser.Extends && MayGoOnMapping(result, isLinked))
            return MapVerdict.Sure;
        // An uncertain pose that nothing confirms counts as contradicted, or a robot that believes itself beyond the
        // map would never look elsewhere.
        if (!hasFix && !localization.IsTracking && isLinked)
            return MapVerdict.Contradicted;
        return isLoose ? MapVerdict.Vague : result.Verdict;
    }

    /// <summary>
    /// A robot that extends its map is not lost for being far from that, and a closure to its own scans finds it too.
    /// </summary>
    private bool MayGoOnMapping(MapSearchResult result, bool isLinked)
    {
        // The founder of a site has its frame, however large its sigma. Without a site, nobody else relies on it.
        var isFounder = !localization.HasSavedMap && laser.Margin.AtFix == default;
        if (localization.IsTracking)
            return result.IsBeyondMap || isFounder || (!IsPlaced && laser.Site is null);
        if (localization.State == TrackingState.Uncertain)
            return result.IsBeyondMap && localization.Contradictions == 0;
        if (RestsOnFirstPose && result.Fix is null)
            return result.IsBeyondMap && laser.Site is not null;
        return result.Fix is not null || (localization.CutAt > 0 && isLinked);
    }

    /// <summary>A user's pose is often further off than its sigmas say.</summary>
    private MapSearchResult AtFirstPose()
    {
        var check = new PoseCheck(map, laser.Local, PoseSource.Given, Relocalization.AsGiven(window));
        if (!check.IsHeldByWalls)
            return check.Result(compares: true);
        // Only the building's double could be mistaken for this place, and none can fit better than exactly.
        var result = check.Result(compares: false);
        return result with { OwesComparison = result.Fix?.Fitness < MinExactFit };
    }

    /// <summary>
    /// What hid the place from a robot at rest may have gone. One view is seldom enough for a search of the whole map,
    /// but it is enough to confirm a pose.
    /// </summary>
    private MapSearchResult? WhereItWasParked() =>
        localization.State == TrackingState.Lost && laser.ParkedAt is { } parked
            ? Near(LocalRegistration.WindowOf(map.Middle.Between(parked), LocalMap.Floor))
            : null;

    /// <summary>Most scans fit as they should, and need no more than a match.</summary>
    private MapSearchResult Near(SearchWindow narrow)
    {
        var cloud = SurfelCloud.Of(laser.Local.Newest.Scan);
        var match = LocalRegistration.Nearest(map.Reference, cloud, narrow);
        var confirms = match.Fitness >= MinFitToConfirm
            && map.Reference.CountDisplaced(cloud, match.Pose) <= MaxDisplacedToConfirm * cloud.Length;
        var isUnchanged = confirms && registration.IsUnshiftedAt(match.Pose);
        return isUnchanged ? new(MapVerdict.Sure, match) : Check(narrow, confirms);
    }

    private MapSearchResult Widely()
    {
        var isAnywhere = window.Translation > Parameters.Vicinity;
        var searches = laser.History.MaySearchWidely(laser.Local.Newest);
        if (searches)
        {
            var searched = window.Translation < map.Everywhere.Translation ? window : map.Everywhere;
            var criteria = isAnywhere ? AcceptanceCriteria.ForLostRobot : AcceptanceCriteria.ForClosure;
            var fix = GlobalRegistration.In(map, laser.Local).Find(searched, criteria, map.IsOpenNear);
            if (fix is { } found && (!IsPlaced || registration.IsUnshiftedAt(found.Pose)))
                return new(MapVerdict.Sure, fix, WasWide: true);
        }
        if (IsPlaced)
            return Check(window, fitsWell: false) with { WasWide = searches };
        var evidence = registration.EvidenceAt(window.Centre);
        return new(MapVerdict.Unknown, WasWide: searches)
        {
            IsBeyondMap = PoseCheck.IsBeyond(map, window.Centre, evidence),
        };
    }

    private MapSearchResult Check(SearchWindow near, bool fitsWell)
    {
        var isTracking = localization.IsTracking;
        var compares = !fitsWell && (!isTracking || laser.History.MayCompare(laser.Local.Newest));
        var source = isTracking ? PoseSource.Tracked : PoseSource.Doubted;
        return new PoseCheck(map, laser.Local, source, near).Result(compares);
    }
}
