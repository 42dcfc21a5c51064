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
    // In metres and radians: how far a robot that was not moved may seem to be, and one from where its user has put it.
    private const double StillShift = 0.25, StillTurn = 0.1, ToldShift = 1.5, ToldTurn = 0.5;

    // For each metre and radian since a guess: how its window grows, in metres and in radians.
    private const double ShiftDrift = 0.1, TurnDrift = 0.05;

    // In metres: a guess is given up once it is this loose.
    private const double LoosestGuess = 2.4;

    // A robot at rest tries so often, since somebody may have stood in its way.
    private const int TriesAtRest = 5;

    // Of a scan's points: no more may speak against a pose that only the user vouches for.
    private const double MaxAgainst = 0.1;

    // What such a pose is known to, along a bare corridor.
    private static readonly Matrix3 ToldInformation = PoseUncertainty.Of(0.5, 0.25).InverseSymmetric;

    private readonly ImmutableArray<SearchWindow> guesses = [];
    private readonly Pose2 tracked = Pose2.Identity;
    private readonly bool wasTold;
    private Known? known;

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
        var still = new SearchWindow(last, StillShift, StillTurn);
        this.tracked = tracked;
        wasTold = resumption.Pose is not null;
        guesses = resumption.Pose is { } told ? [new(told, ToldShift, ToldTurn)]
            : byOdometry is { } moved ? [Carried(still, moved), still]
            : [still];
    }

    public static bool TriesAgainAtRest(SearchHistory history) => history.Failures < TriesAtRest;

    /// <summary>It is called for one keyframe at a time.</summary>
    public MapSearchResult Search(SlamState slam, LaserFrontEnd laser, Localization localization)
    {
        var query = laser.Local.Newest;
        var isDue = TriesAgainAtRest(laser.History) || laser.History.MaySearchWidely(query);
        if (!isDue || !laser.HasMapFor(localization))
            return new(MapVerdict.Unknown);
        var (map, poses) = known ??= Known.Of(slam, laser, localization);
        SearchWindow[] near =
        [
            .. guesses.Select(guess =>
                Carried(guess with { Centre = map.Middle.Between(guess.Centre) }, tracked.Between(query.Tracked)))
                .Where(guess => guess.Translation <= LoosestGuess),
        ];
        var everywhere = new SearchWindow(Pose2.Identity, map.Extent / 2 + FilteredScan.MaxRange, double.Pi);
        var found = new GlobalRegistration(map.Reference, laser.Local).FindAgain(everywhere, map.IsOpenNear, near)
            ?? (wasTold && near is [var told] ? OnTheUsersWord(map, query, told.Centre) : null);
        if (found is not { } fix)
            return new(MapVerdict.Unknown, WasWide: true);
        var pose = map.Middle * fix.Pose;
        return new(MapVerdict.Sure, fix with { Pose = pose }, WasWide: true)
        {
            Anchor = AnchorOf(pose, laser, localization.CutAt, poses),
        };
    }

    private static SearchWindow Carried(SearchWindow window, in Pose2 motion)
    {
        var way = motion.Position.Length + double.Abs(motion.Heading);
        return new(window.Centre * motion, window.Translation + ShiftDrift * way, window.Rotation + TurnDrift * way);
    }

    /// <summary>Where scans cannot tell places apart, as along a corridor, it is enough that they agree.</summary>
    private static IcpResult? OnTheUsersWord(SavedMap map, Keyframe query, Pose2 told)
    {
        var cloud = SurfelCloud.Of(query.Scan);
        var match = LocalRegistration.Nearest(map.Reference, cloud, new(told, LocalRegistration.NarrowShift, ToldTurn));
        var against = map.Reference.CountInFreeSpace(cloud, match.Pose)
            + map.Reference.CountDisplaced(cloud, match.Pose);
        return match.IsGood() && against <= MaxAgainst * cloud.Length
            ? match with { Information = match.Information + ToldInformation } : null;
    }

    /// <returns>The nearest of the robot's own keyframes; null if a scan of its saved map is nearer.</returns>
    private static (int Step, Pose2 Pose)? AnchorOf(
        Pose2 pose, LaserFrontEnd laser, int cutAt, IReadOnlyDictionary<Key, Value> poses)
    {
        var own = laser.Keyframes.Before(cutAt)
            .Select(
                keyframe => (Step: (int?)keyframe.Step, Pose: poses[Key.Pose(Space.Planar, keyframe.Step)].AsPose2()));
        var saved = (laser.Map?.Scans ?? []).Select(scan => (Step: (int?)null, scan.Pose));
        return own.Concat(saved).MinBy(one => (one.Pose.Position - pose.Position).Length) is ({ } step, var at)
            ? (step, at)
            : null;
    }

    /// <summary>The map as it was, which does not change while the robot is lost.</summary>
    private sealed record Known(SavedMap Map, IReadOnlyDictionary<Key, Value> Poses)
    {
        public static Known Of(SlamState slam, LaserFrontEnd laser, Localization localization)
        {
            var poses = slam.SolveMap().Values;
            var scans = laser.ToScanMap(localization).Scans(poses);
            var last = scans[^1].Pose.Position;
            return new(laser.KeepsScans ? new(scans.RemoveAll(IsOutOfReach)) : laser.Map!, poses);

            bool IsOutOfReach(PosedScan scan) => (scan.Pose.Position - last).Length > SavedMap.MaxExtent / 2;
        }
    }
}
