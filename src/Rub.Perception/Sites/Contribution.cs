using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>
/// What a robot claims to its site: a submap of its newest keyframes. It follows from the robot's own keyframes and
/// from how far the site has got, so nothing waits in a queue, and a restart or an outage loses nothing.
/// </summary>
/// <param name="Scans">By step.</param>
internal sealed record Contribution(Source Source, ImmutableArray<SubmapScan> Scans)
{
    /// <summary>In scans.</summary>
    public const int MaxLength = 10;

    /// <inheritdoc cref="Localizing.Localization.CutAt"/>
    public int CutAt { get; init; }

    /// <summary>For the robot's earlier scans of new ground, since it has closed a loop.</summary>
    public ImmutableArray<ScanMove> Moves { get; init; } = [];

    /// <returns>Null unless the robot contributes to a site.</returns>
    public static Source? SourceOf(Robot robot) =>
        robot.Spec.Site is { Contributes: true } site ? new(site.Robot, site.Run) : null;

    /// <summary>It takes a time that grows with the robot's map, so it is for the background.</summary>
    /// <param name="flush">Give a submap that is not full yet too, and moves without any submap.</param>
    /// <returns>Null if there is nothing to send. A robot that is lost sends nothing.</returns>
    public static Contribution? Next(Robot robot, Site site, bool flush)
    {
        if (SourceOf(robot) is not { } source || robot.Slam.Step < 0 || robot.IsLost != false)
            return null;
        var map = robot.Scans!.Map;
        var belief = robot.Slam.Belief;
        var sent = site.ProgressOf(source).LastStep;
        // In a map, only the search for a keyframe shows that its pose is right.
        var sure = map.Saved is null ? int.MaxValue : map.Searched;
        var unsent = map.Keyframes
            .Where(keyframe => keyframe.Current.Step > sent && keyframe.Current.Step <= sure)
            .OrderBy(keyframe => keyframe.Current.Step)
            .Take(MaxLength)
            .ToList();
        if (unsent.Count < MaxLength && !flush)
            return null;
        var scans = Submap(unsent, belief);
        var moves = SurveyCorrection.Pending(site, source, CurrentPoses(site, source, belief));
        if (scans.IsEmpty && moves.IsEmpty)
            return null;
        return new(source, scans) { CutAt = robot.Perception.Localization.CutAt, Moves = moves };
    }

    private static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    private static ImmutableArray<SubmapScan> Submap(List<Keyframe> keyframes, Belief belief)
    {
        var scans = keyframes.ConvertAll(keyframe => new SubmapScan(
            keyframe.Current.Step,
            keyframe.Step,
            new(keyframe.Current.Scan, belief.Estimate(KeyOf(keyframe.Step)).AsPose2())));
        return [.. scans.TakeWhile(scan => IsNear(scan, scans[0]))];
    }

    /// <summary>Whether two scans may be of one submap.</summary>
    public static bool IsNear(SubmapScan one, SubmapScan other) =>
        (one.Posed.Pose.Position - other.Posed.Pose.Position).Length <= SiteParameters.Default.SubmapRadius;

    /// <summary>A scan whose pose has left the belief moves with the one that is nearest in time.</summary>
    private static ImmutableArray<ScanMove> CurrentPoses(Site site, Source source, Belief belief)
    {
        var movable = SurveyCorrection.Movable(site, source).OrderBy(scan => scan.Scan.Keyframe).ToList();
        var held = movable.FindAll(scan => belief.Contains(KeyOf(scan.Scan.Keyframe)));
        if (held.Count == 0)
            return [];
        var poses = belief.Solve();
        var moves = ImmutableArray.CreateBuilder<ScanMove>(movable.Count);
        var nearest = 0;
        foreach (var scan in movable)
        {
            while (nearest + 1 < held.Count && StepsApart(held[nearest + 1], scan) <= StepsApart(held[nearest], scan))
                nearest++;
            var anchor = held[nearest];
            var now = poses[KeyOf(anchor.Scan.Keyframe)].AsPose2();
            moves.Add(new(scan.Scan.Step, now * anchor.Pose.Between(scan.Pose)));
        }
        return moves.MoveToImmutable();

        static int StepsApart(SiteScan one, SiteScan other) => int.Abs(one.Scan.Keyframe - other.Scan.Keyframe);
    }
}
