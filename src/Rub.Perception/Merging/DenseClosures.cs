using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>Matches each keyframe of a session with the nearest visit of another, once both lie about right.</summary>
internal static class DenseClosures
{
    private static LaserParameters Laser => LaserParameters.Default;

    /// <summary>For every pair of a sought session and a host.</summary>
    /// <param name="translation">In metres: how far off a keyframe may be.</param>
    public static List<CrossClosure> Find(
        JointGraph graph, IEnumerable<Session> sought, IEnumerable<Session> hosts, double translation,
        CancellationToken cancellation)
    {
        var pairs = sought.SelectMany(_ => hosts, (one, host) => Pairs(graph, one, host));
        var byVisit = pairs.SelectMany(pair => pair).GroupBy(pair => pair.Submap).ToList();
        var closures = byVisit.AsParallel().AsOrdered().WithCancellation(cancellation)
            .Select(visit => Match(visit.Key, visit, translation));
        return [.. closures.SelectMany(found => found)];
    }

    private static IEnumerable<Pair> Pairs(JointGraph graph, Session sought, Session host)
    {
        // A grid's scans are only cast from its cells, so real ones are matched against them.
        if (sought.Input.IsRigid)
            (sought, host) = (host, sought);
        var partners = host.Submaps
            .SelectMany(submap => submap.Keyframes, (submap, keyframe) => (Submap: submap, Keyframe: keyframe))
            .Select(one => (one.Submap, one.Keyframe, Pose: host.PoseOf(one.Keyframe).In(graph.Values)))
            .ToArray();
        foreach (var keyframe in sought.Input.Keyframes)
        {
            var query = sought.PoseOf(keyframe);
            var pose = query.In(graph.Values);
            var nearest = partners.MinBy(one => CostOf(one.Pose, pose));
            var expected = nearest.Pose.Between(pose);
            if (expected.Position.Length <= Laser.ClosureRadius)
                yield return new(nearest.Submap, nearest.Keyframe, query, keyframe.Scan, expected);
        }
    }

    private static double CostOf(in Pose2 one, in Pose2 other) =>
        (one.Position - other.Position).Length
        + Laser.HeadingCost * double.Abs(Angle.Wrap(one.Heading - other.Heading));

    private static List<CrossClosure> Match(Submap submap, IEnumerable<Pair> pairs, double translation)
    {
        var visit = submap.ToVisit();
        List<CrossClosure> closures = [];
        foreach (var (_, partner, query, scan, expected) in pairs)
        {
            var inVisit = submap.Middle.Tracked.Between(partner.Tracked);
            var window = new SearchWindow(inVisit * expected, translation, MergeParameters.Default.ClosureRotation);
            var match = LocalRegistration.Nearest(visit, SurfelCloud.Of(scan), window);
            if (!match.IsGood())
                continue;
            var measured = inVisit.Between(match.Pose);
            closures.Add(CrossClosure.Of(submap.Session.PoseOf(partner), query, measured, match.Information));
        }
        return closures;
    }

    /// <param name="Partner">The submap's keyframe that is nearest to the query.</param>
    /// <param name="Expected">The query's pose, as seen from that.</param>
    private sealed record Pair(Submap Submap, Keyframe Partner, SessionPose Query, FilteredScan Scan, Pose2 Expected);
}
