using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

internal enum KidnapOutcome
{
    Undecided,

    /// <summary>The robot is where tracking had it.</summary>
    Stayed,

    /// <summary>It is not, and has not been found yet.</summary>
    Left,

    /// <summary>It is at another place of its map, or where a prior has it.</summary>
    Found,

    /// <summary>It is nowhere in its map, and begins another beside that.</summary>
    Apart,
}

/// <param name="Distance">In metres: how far it was carried; null if that is not known.</param>
/// <param name="IsInEarlierMap">It was found in the map from before <see cref="KidnapState.ApartSince"/>.</param>
internal readonly record struct KidnapFinding(
    KidnapOutcome Outcome, double? Distance = null, bool IsInEarlierMap = false);

/// <summary>
/// Decides, for one keyframe, where a robot is that may have been carried: where it was, elsewhere in its map, or in a
/// place that it does not know. It waits while the scans cannot tell, but not for ever.
/// </summary>
internal sealed class KidnapSearch(SlamState slam, LaserFrontEnd laser, Localization localization)
{
    // A robot with so many keyframes from one spot will learn no more by waiting there.
    private const int KeyframesAtRest = 5;

    // Of the score of the pose that the robot had: it stands if no other place has more.
    private const double MaxRival = 1.07, MaxRivalAfterLift = 0.85;

    // Of the walls that should be in view there: with more of them gone, the robot has not stayed.
    private const double MaxVanished = 0.25;

    // Fewer points than this are a door or a cart.
    private const int MinVanishedPoints = 15;

    // What holds a map that lies beside the other: firmer than the wide motion, and nothing against a closure.
    private static readonly Matrix3 Beside = PoseUncertainty.Of(Parameters.ApartSigma, FirstPrior.AnyAngle);

    private readonly Keyframe query = laser.Local.Newest;

    private static LaserParameters Parameters => LaserParameters.Default;

    public static bool HasRested(LocalMap local) => KeyframesHere(local) >= KeyframesAtRest;

    public MapSearchResult Run(Kidnapping open)
    {
        var kidnapping = open.At(query.Tracked);
        var snapshot = laser.Relocalization!.SnapshotOf(slam, laser, localization, localization.CutAt);
        if (snapshot is null)
            return localization.HasSavedMap ? new(MapVerdict.Unknown) : WithoutMap(kidnapping);
        var isDue = Relocalization.TriesAgainAtRest(laser.History)
            || laser.History.MaySearchWidely(query)
            || KeyframesHere(laser.Local) > 1;
        return isDue ? Search(snapshot, kidnapping) : new(MapVerdict.Unknown);
    }

    /// <summary>For a robot that maps a place apart: looks for that in the map that it had before.</summary>
    public MapSearchResult? Rejoin()
    {
        if (!laser.History.MaySearchWidely(query))
            return null;
        var apartSince = laser.Kidnaps.ApartSince;
        if (laser.Relocalization!.SnapshotOf(slam, laser, localization, apartSince) is not { } snapshot)
            return null;
        var map = snapshot.Map;
        var registration = RegistrationIn(map);
        var found = registration.FindAgain(map.Everywhere, map.IsOpenNear, []);
        return found is { } fix ? FoundAt(snapshot, fix, kidnapping: null) : new(MapVerdict.Unknown, WasWide: true);
    }

    private static int KeyframesHere(LocalMap local) =>
        local.Keyframes.Count(one => one.Travel > local.Newest.Travel - Parameters.UnmovedTranslation);

    /// <summary>The robot's own scans are as the place is now, and a saved map may not be.</summary>
    private GlobalRegistration RegistrationIn(SavedMap map) =>
        laser.Map is null ? new(map.Reference, laser.Local) : GlobalRegistration.In(map, laser.Local);

    private MapSearchResult Search(MapSnapshot snapshot, Kidnapping kidnapping)
    {
        var map = snapshot.Map;
        var back = laser.Tracking!.Pose.Between(query.Tracked);
        var believed = LocalRegistration.WindowOf(
            map.Middle.Between(slam.Pose.AsPose2() * back), PoseUncertainty.OfNewest(slam).CarriedBy(back));
        var registration = RegistrationIn(map);
        var isPlaced = believed.Translation <= Parameters.Vicinity && believed.Rotation < double.Pi / 2;
        if (isPlaced && WhereItIsPlaced(snapshot, registration, believed, kidnapping) is { } placed)
            return placed;

        var stayed = LocalRegistration.WindowOf(map.Middle.Between(kidnapping.Stayed), kidnapping.Link);
        var survey = registration.Survey(map.Everywhere, map.IsOpenNear, stayed);
        var isInMap = survey.IsExpectedLikely;
        if (!isInMap && InLastView(kidnapping) is { } recent && recent.Score > survey.Expected.Score)
            survey = survey with { Expected = recent };
        var here = survey.Expected;
        var wallsAreGone =
            here.Vanished >= MinVanishedPoints && here.Vanished > MaxVanished * (here.Agreeing + here.Vanished);
        var hasLeft = kidnapping.IsCertain || (wallsAreGone && !kidnapping.WheelsRolled);
        var travel = query.Travel - kidnapping.Travel;
        var hasWaited = travel >= Parameters.TravelUntilStayed || HasRested(laser.Local);
        var maxRival = kidnapping.WasLifted && !hasWaited ? MaxRivalAfterLift : MaxRival;
        if (!hasLeft && !wallsAreGone && survey.IsExpectedLikely && survey.Rival.Score <= maxRival * here.Score)
        {
            IcpResult? match = isInMap ? here.Match with { Pose = map.Middle * here.Match.Pose } : null;
            return Stayed(snapshot, kidnapping, match, isBorneOut: true);
        }
        if (survey.Found is { } fix)
            return FoundAt(snapshot, fix, kidnapping);

        var patience = hasLeft ? Parameters.TravelUntilApart : Parameters.TravelUntilStayed;
        var givesUp = survey.HasLikeness
            ? travel >= Parameters.MaxLostTravel
            : travel >= patience || HasRested(laser.Local);
        if (givesUp && !hasLeft)
            return Stayed(snapshot, kidnapping, match: null, isBorneOut: laser.Map is null);
        // A saved map's frame is all that its users go by, so a robot that is not in it stays lost.
        if (givesUp && laser is { Map: null, Site: null })
            return Apart(snapshot);
        return new(MapVerdict.Unknown, WasWide: true)
        {
            Kidnap = new(hasLeft ? KidnapOutcome.Left : KidnapOutcome.Undecided),
        };
    }

    /// <summary>A saved map may be too old to bear out that the robot has stayed.</summary>
    private PlaceCandidate? InLastView(Kidnapping kidnapping)
    {
        if (laser.Map is null || laser.Relocalization!.LastView is not { } view)
            return null;
        var stayed = LocalRegistration.WindowOf(view.Frame.Between(kidnapping.Stayed), kidnapping.Link);
        return new GlobalRegistration(view.Scans, laser.Local).Near(stayed);
    }

    /// <summary>A prior, fixes or landmarks have placed the robot, so its scans need only not deny it.</summary>
    private MapSearchResult? WhereItIsPlaced(
        MapSnapshot snapshot, GlobalRegistration registration, SearchWindow believed, Kidnapping kidnapping)
    {
        var map = snapshot.Map;
        var survey = registration.Survey(believed, map.IsOpenNear, believed);
        if (survey.Found is { } fix)
            return FoundAt(snapshot, fix, kidnapping);
        var isBorneOut = survey.IsExpectedLikely && believed.IsNarrow();
        var isUnmapped = laser.KeepsScans && !survey.HasLikeness;
        if (laser.Map is not null && !isBorneOut && believed.IsNarrow())
        {
            var checkedPose = new PoseCheck(map, laser.Local, PoseSource.Given, believed).Result(compares: true);
            if (checkedPose.Fix is { } amidChange)
                return FoundAt(snapshot, amidChange, kidnapping);
            isUnmapped &= checkedPose.IsBeyondMap;
        }
        var isDenied = survey.Expected.Contradicting > MaxVanished * survey.Points;
        if (isDenied || !(isUnmapped || isBorneOut))
            return null;
        return new(MapVerdict.Sure) { Kidnap = FindingAt(map.Middle * believed.Centre, kidnapping, isEarlier: true) };
    }

    /// <param name="fix">In the frame of the map's middle.</param>
    private MapSearchResult FoundAt(MapSnapshot snapshot, IcpResult fix, Kidnapping? kidnapping)
    {
        var pose = snapshot.Map.Middle * fix.Pose;
        var anchor = snapshot.AnchorOf(pose);
        var finding = FindingAt(pose, kidnapping, isEarlier: anchor?.Step < laser.Kidnaps.ApartSince);
        return Linked(fix with { Pose = pose }, anchor, kidnapping?.Drift ?? default) with { Kidnap = finding };
    }

    private static KidnapFinding FindingAt(in Pose2 pose, Kidnapping? kidnapping, bool isEarlier)
    {
        if (kidnapping is null)
            return new(KidnapOutcome.Found, null, isEarlier);
        // A turn that tracking has missed is no move.
        var distance = (pose.Position - kidnapping.Stayed.Position).Length;
        var reach = LocalRegistration.WindowOf(pose, kidnapping.Link).Translation;
        var hasStayed = distance <= double.Min(reach, Parameters.GivenTranslation);
        return hasStayed ? new(KidnapOutcome.Stayed) : new(KidnapOutcome.Found, distance, isEarlier);
    }

    /// <summary>Puts back the link that tracking had found.</summary>
    /// <param name="match">With the map, if that bears the pose out.</param>
    private MapSearchResult Stayed(MapSnapshot snapshot, Kidnapping kidnapping, IcpResult? match, bool isBorneOut)
    {
        // In a site, the snapshot lacks most of the robot's own keyframes.
        var hasLast = !snapshot.Own.IsEmpty && laser.SiteMap is null;
        var link = hasLast ? kidnapping.Link : kidnapping.Link + kidnapping.Drift;
        var fix = new IcpResult(
            match?.Pose ?? kidnapping.Stayed, link.InverseSymmetric + (match?.Information ?? default), 0);
        var result = Linked(fix, hasLast ? snapshot.Own[^1] : null, kidnapping.Drift);
        return result with
        {
            Verdict = isBorneOut ? MapVerdict.Sure : MapVerdict.Vague,
            Kidnap = new(KidnapOutcome.Stayed),
        };
    }

    /// <summary>The new place is drawn where it cannot be mistaken for a part of the old map.</summary>
    private MapSearchResult Apart(MapSnapshot snapshot)
    {
        var map = snapshot.Map;
        var edge = map.Reference.Surfels.Select(surfel => surfel.Point.X).DefaultIfEmpty().Max();
        var own = laser.Keyframes.All.Where(one => one.Step >= localization.CutAt).Append(query);
        var size = own.Max(one => one.Tracked.Between(query.Tracked).Position.Length
            + one.Scan.Points.Max(point => point.Length()));
        var heading = (slam.Pose.AsPose2() * laser.Tracking!.Pose.Between(query.Tracked)).Heading;
        var pose = map.Middle * new Pose2(edge + size + Parameters.ApartGap, 0, heading);
        var result = Linked(new(pose, Beside.InverseSymmetric, 0), snapshot.Own[^1], default);
        return result with { Kidnap = new(KidnapOutcome.Apart) };
    }

    /// <summary>A robot with a lag may have no scan left from before. It goes on, with as little as it knows.</summary>
    private static MapSearchResult WithoutMap(Kidnapping kidnapping)
    {
        var fix = new IcpResult(kidnapping.Stayed, Beside.InverseSymmetric, 0);
        return new(MapVerdict.Sure, fix) { Kidnap = new(KidnapOutcome.Stayed) };
    }

    /// <param name="drift">Of the map, for an anchor that has left the belief: the pose then enters as a prior.</param>
    private MapSearchResult Linked(IcpResult fix, (int Step, Pose2 Pose)? anchor, in Matrix3 drift)
    {
        if (anchor is not { } own || slam.Belief.Contains(Key.Pose(Space.Planar, own.Step)))
            return new(MapVerdict.Sure, fix, WasWide: true) { Anchor = anchor };
        var information = (fix.Information.InverseSymmetric + drift).InverseSymmetric;
        return new(MapVerdict.Sure, fix with { Information = information }, WasWide: true);
    }
}
