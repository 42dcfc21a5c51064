using Rub.Math.Factors;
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
        snapshot ??= MapSnapshot.Of(slam, laser, localization);
        var (map, poses) = snapshot;
        var motion = tracked.Between(query.Tracked);
        SearchWindow[] near =
        [
            .. guesses.Select(guess => Carried(guess with { Centre = map.Middle.Between(guess.Centre) }, motion))
                .Where(guess => guess.Translation <= Parameters.MaxGuessTranslation),
        ];
        var everywhere = new SearchWindow(Pose2.Identity, map.Extent / 2 + FilteredScan.MaxRange, double.Pi);
        var found = new GlobalRegistration(map.Reference, laser.Local).FindAgain(everywhere, map.IsOpenNear, near);
        if (found is null && isPoseGiven && near.Length == 1)
            found = MatchAtGivenPose(map, query, near[0].Centre);
        if (found is not { } fix)
            return new(MapVerdict.Unknown, WasWide: true);
        var pose = map.Middle * fix.Pose;
        var anchor = AnchorOf(pose, laser, localization.CutAt, poses);
        return new(MapVerdict.Sure, fix with { Pose = pose }, WasWide: true) { Anchor = anchor };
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

    /// <returns>The nearest of the robot's own keyframes; null if a scan of its saved map is nearer.</returns>
    private static (int Step, Pose2 Pose)? AnchorOf(
        Pose2 pose, LaserFrontEnd laser, int cutAt, IReadOnlyDictionary<Key, Value> poses)
    {
        var own =
            from keyframe in laser.Keyframes.Before(cutAt)
            select (Step: (int?)keyframe.Step, Pose: poses[Key.Pose(Space.Planar, keyframe.Step)].AsPose2());
        var saved = (laser.Map?.Scans ?? []).Select(scan => (Step: (int?)null, scan.Pose));
        var nearest = own.Concat(saved).MinBy(one => (one.Pose.Position - pose.Position).Length);
        return nearest.Step is { } step ? (step, nearest.Pose) : null;
    }

    /// <summary>The map as it was, which does not change while the robot is lost.</summary>
    private sealed record MapSnapshot(SavedMap Map, IReadOnlyDictionary<Key, Value> Poses)
    {
        public static MapSnapshot Of(SlamState slam, LaserFrontEnd laser, Localization localization)
        {
            var poses = slam.SolveMap().Values;
            var scans = laser.ToScanMap(localization).Scans(poses);
            var last = scans[^1].Pose.Position;
            return new(laser.KeepsScans ? new(scans.RemoveAll(IsOutOfReach)) : laser.Map!, poses);

            bool IsOutOfReach(PosedScan scan) => (scan.Pose.Position - last).Length > SavedMap.MaxExtent / 2;
        }
    }
}
