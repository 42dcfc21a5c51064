using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Looks for a robot that resumes in all the map that it had, its own scans included. Where it was, where its odometry
/// leads and where it is told to be are only guesses: they decide between places that fit equally well.
/// </summary>
internal sealed class Relocalization
{
    // A robot at rest tries so often, since somebody may have stood in its way.
    private const int TriesAtRest = 5;

    // Of a scan's points: no more may speak against a pose that only the user vouches for.
    private const double MaxContradicting = 0.1;

    // What such a pose is known to, along a bare corridor.
    private static readonly Matrix3 GivenInformation =
        PoseUncertainty.Of(Parameters.GivenTranslationSigma, Parameters.GivenRotationSigma).InverseSymmetric;

    private readonly ImmutableArray<SearchWindow> guesses = [];
    private readonly Pose2 tracked = Pose2.Identity;
    private readonly bool isPoseGiven;
    private MapSnapshot? snapshot;

    /// <summary>With no guess.</summary>
    public Relocalization()
    {
    }

    /// <param name="last">The last pose before it, in the map's frame.</param>
    /// <param name="byOdometry">
    /// The motion since, if the odometry has not been reset. Nothing says whether it has.
    /// </param>
    /// <param name="tracked">The new pose, in the frame of <see cref="Keyframe.Tracked"/>.</param>
    public Relocalization(Resumption resumption, Pose2 last, Pose2? byOdometry, Pose2 tracked)
    {
        var unmoved = new SearchWindow(last, Parameters.UnmovedTranslation, Parameters.UnmovedRotation);
        this.tracked = tracked;
        isPoseGiven = resumption.Pose is not null;
        if (resumption.Pose is { } given)
            guesses = [new(given, Parameters.GivenTranslation, Parameters.GivenRotation)];
        else if (byOdometry is { } moved)
            guesses = [Carried(unmoved, moved), unmoved];
        else
            guesses = [unmoved];
    }

    private static LaserParameters Parameters => LaserParameters.Default;

    public static bool TriesAgainAtRest(SearchHistory history) => history.Failures < TriesAtRest;

    /// <summary>It is called for one keyframe at a time.</summary>
    public MapSearchResult Search(SlamState slam, LaserFrontEnd laser, Localization localization)
    {
        var query = laser.Local.Newest;
        var isDue = TriesAgainAtRest(laser.History) || laser.History.MaySearchWidely(query);
        if (!isDue || !laser.HasMapFor(localization))
            return new(MapVerdict.Unknown);
        snapshot ??= MapSnapshot.Of(slam, laser, localization, localization.UncertainSince);
        var map = snapshot.Map;
        var motion = tracked.Between(query.Tracked);
        SearchWindow[] near =
        [
            .. guesses.Select(guess => Carried(guess with { Centre = map.Middle.Between(guess.Centre) }, motion))
                .Where(guess => guess.Translation <= Parameters.MaxGuessTranslation),
        ];
        var registration = new GlobalRegistration(map.Reference, laser.Local);
        var found = registration.FindAgain(snapshot.Everywhere, map.IsOpenNear, near);
        if (found is null && isPoseGiven && near.Length == 1)
            found = MatchAtGivenPose(map, query, near[0].Centre);
        if (found is not { } fix)
            return new(MapVerdict.Unknown, WasWide: true);
        var pose = map.Middle * fix.Pose;
        var anchor = snapshot.AnchorOf(pose, laser);
        var isInEarlierMap = anchor?.Step < laser.Kidnaps.ApartSince;
        return new(MapVerdict.Sure, fix with { Pose = pose }, WasWide: true)
        {
            Anchor = anchor,
            Kidnap = isInEarlierMap ? new(KidnapOutcome.Found, null, isInEarlierMap) : default,
        };
    }

    /// <param name="until">The first step that is no part of the map. It must be the same with each call.</param>
    /// <returns>Null if the robot has no scan from before that.</returns>
    public MapSnapshot? SnapshotOf(SlamState slam, LaserFrontEnd laser, Localization localization, int until)
    {
        if (laser.Map is not null || laser.Keyframes.Before(until).Any())
            snapshot ??= MapSnapshot.Of(slam, laser, localization, until);
        return snapshot;
    }

    private static SearchWindow Carried(SearchWindow window, in Pose2 motion)
    {
        var travel = motion.Position.Length + double.Abs(motion.Heading);
        return new(
            window.Centre * motion,
            window.Translation + Parameters.GuessTranslationDrift * travel,
            window.Rotation + Parameters.GuessRotationDrift * travel);
    }

    /// <summary>Where scans cannot tell places apart, as along a corridor, it is enough that they agree.</summary>
    private static IcpResult? MatchAtGivenPose(SavedMap map, Keyframe query, Pose2 given)
    {
        var cloud = SurfelCloud.Of(query.Scan);
        var window = new SearchWindow(given, Parameters.NarrowTranslation, Parameters.GivenRotation);
        var match = LocalRegistration.Nearest(map.Reference, cloud, window);
        var contradicting = map.Reference.CountInFreeSpace(cloud, match.Pose)
            + map.Reference.CountDisplaced(cloud, match.Pose);
        var agrees = match.IsGood() && contradicting <= MaxContradicting * cloud.Length;
        return agrees ? match with { Information = match.Information + GivenInformation } : null;
    }
}
