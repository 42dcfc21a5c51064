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

    private readonly ImmutableArray<SearchWindow> guesses = [];
    private readonly Pose2 tracked = Pose2.Identity;
    private MapSnapshot? snapshot;

    /// <summary>With no guess.</summary>
    public Relocalization()
    {
    }

    /// <summary>For a robot that may have been carried.</summary>
    /// <param name="trackedFrame">That of <see cref="Keyframe.Tracked"/>, in the map's.</param>
    public Relocalization(LocalMap before, Pose2 trackedFrame)
    {
        if (!before.IsEmpty)
            LastView = (before.Reference, trackedFrame * before.Newest.Tracked);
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
        IsPoseGiven = resumption.Pose is not null;
        if (resumption.Pose is { } given)
            guesses = [AsGiven(new(given, 0, 0))];
        else if (byOdometry is { } moved)
            guesses = [Carried(unmoved, moved), unmoved];
        else
            guesses = [unmoved];
    }

    /// <summary>What a user's pose is known to where the scan adds nothing, as along a bare corridor.</summary>
    public static Matrix3 GivenCovariance { get; } =
        PoseUncertainty.Of(Parameters.GivenTranslationSigma, Parameters.GivenRotationSigma);

    /// <summary>What the robot saw until then, and its frame in the map's. No map is as new.</summary>
    public (ReferenceMap Scans, Pose2 Frame)? LastView { get; }

    public bool IsPoseGiven { get; }

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>At least as wide as a user's pose may be off.</summary>
    public static SearchWindow AsGiven(SearchWindow window) => new(
        window.Centre,
        double.Max(window.Translation, Parameters.GivenTranslation),
        double.Max(window.Rotation, Parameters.GivenRotation));

    public static bool TriesAgainAtRest(SearchHistory history) => history.Failures < TriesAtRest;

    /// <summary>It is called for one keyframe at a time.</summary>
    public MapSearchResult Search(SlamState slam, LaserFrontEnd laser, Localization localization)
    {
        var query = laser.Local.Newest;
        var isDue = TriesAgainAtRest(laser.History) || laser.History.MaySearchWidely(query);
        if (!isDue || SnapshotOf(slam, laser, localization, localization.UncertainSince) is not { } known)
            return new(MapVerdict.Unknown);
        var map = known.Map;
        var motion = tracked.Between(query.Tracked);
        SearchWindow[] near =
        [
            .. guesses.Select(guess => Carried(guess with { Centre = map.Middle.Between(guess.Centre) }, motion))
                .Where(guess => guess.Translation <= Parameters.MaxGuessTranslation),
        ];
        var registration = GlobalRegistration.In(map, laser.Local);
        var given = IsPoseGiven && near.Length == 1 ? AtGivenPose(map, laser, near[0]) : null;
        var found = given ?? registration.FindAgain(map.Everywhere, map.IsOpenNear, near);
        if (!IsPoseGiven)
            found ??= near.Select(guess => AtGuess(map, laser, guess)).FirstOrDefault(match => match is not null);
        if (found is not { } fix)
            return new(MapVerdict.Unknown, WasWide: true);
        var pose = map.Middle * fix.Pose;
        var anchor = known.AnchorOf(pose);
        var isInEarlierMap = anchor?.Step < laser.Kidnaps.ApartSince;
        return new(MapVerdict.Sure, fix with { Pose = pose }, WasWide: true)
        {
            Anchor = anchor,
            GivenSigma = given?.Information.InverseSymmetric.TranslationSigma,
            Kidnap = isInEarlierMap ? new(KidnapOutcome.Found, null, isInEarlierMap) : default,
        };
    }

    /// <param name="until">The first step that is no part of the map. It must be the same with each call.</param>
    /// <returns>Null if the robot has no scan from before that.</returns>
    public MapSnapshot? SnapshotOf(SlamState slam, LaserFrontEnd laser, Localization localization, int until)
    {
        var hasScans = laser.Map is not null || laser.Keyframes.Before(until).Any();
        if (hasScans && (snapshot is null || snapshot.Saved != laser.Map))
            snapshot = MapSnapshot.Of(slam, laser, localization, until);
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

    /// <summary>It is believed unless the scan speaks against it, and in a site also on ground that is new.</summary>
    private static IcpResult? AtGivenPose(SavedMap map, LaserFrontEnd laser, SearchWindow given)
    {
        var result = new PoseCheck(map, laser.Local, PoseSource.Given, given).Result(compares: true);
        var match = result.Fix;
        if (match is null && result.IsBeyondMap && laser is { Site: not null, Extends: true })
            match = new(given.Centre, default, 0);
        return match is { } found
            ? found with { Information = found.Information + GivenCovariance.InverseSymmetric }
            : null;
    }

    private static IcpResult? AtGuess(SavedMap map, LaserFrontEnd laser, SearchWindow guess) =>
        new PoseCheck(map, laser.Local, PoseSource.Guessed, guess).Result(compares: true).Fix;
}
