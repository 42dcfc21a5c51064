using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <summary>Finds, by counting and without solving, the variables that a graph cannot determine.</summary>
internal sealed class ObservabilityCheck(Graph graph, TetherSchedule tethers, LogProblems problems)
{
    private const int Ground = 0;

    private IEnumerable<Key> Poses => Enumerable.Range(0, graph.PoseIds.Count).Select(graph.Pose);

    private IEnumerable<IndexedEdge> Informative => graph.Links.Where(link => link.Edge.Weights.Rank > 0);

    /// <summary>Call it once all steps are tethered.</summary>
    public void Run()
    {
        var disconnected = FindIslands();
        FindLooseBodies(disconnected);
        FindLooseLandmarks();
        if (tethers.IsLevelled)
            problems.Warn(graph.OriginOf(graph.Pose(0)),
                $"the priors give no heights, so {graph.NameOf(graph.Pose(0))} keeps its own height and tilt");
        else if (!tethers.IsGrounded)
            problems.Warn(
                graph.OriginOf(graph.Pose(0)),
                "the FIX and prior records leave the map free to turn or shift, "
                + $"so {graph.NameOf(graph.Pose(0))} is loosely held too");
    }

    /// <returns>The poses that no chain of edges ties to anything held.</returns>
    private HashSet<Key> FindIslands()
    {
        var parts = new DisjointSets(1 + graph.PoseIds.Count + graph.LandmarkIds.Count);
        foreach (var held in tethers.IsAnchored ? [graph.Pose(0)] : graph.Fixed.Keys)
            parts.Join(Ground, Member(held));
        foreach (var link in Informative)
            parts.Join(link.IsPrior ? Ground : Member(link.From), Member(link.To));
        HashSet<Key> disconnected = [.. Poses.Where(pose => parts.Find(Member(pose)) != Ground)];
        var map = tethers.IsAnchored ? $"the first pose, {graph.PoseIds[0]}" : "anything that FIX or a prior holds";
        foreach (var island in Poses.Where(disconnected.Contains).GroupBy(pose => parts.Find(Member(pose))))
            problems.Error(graph.OriginOf(island.First()),
                $"{Name(island)} not connected to {map}; add an edge between them, or remove this part");
        return disconnected;

        int Member(Key key) => 1 + key.Index + (key.IsPose ? 0 : graph.PoseIds.Count);
    }

    /// <summary>A rigid body needs at least as many equations from outside as it has degrees of freedom.</summary>
    private void FindLooseBodies(HashSet<Key> disconnected)
    {
        var loose = Poses
            .Where(pose => !disconnected.Contains(pose))
            .GroupBy(tethers.BodyOf)
            .Where(body => body.Key is not null)
            .ToArray();
        if (loose.Length == 0)
            return;
        var equations =
            Equations().Where(tie => tie.Body is not null).ToLookup(tie => tie.Body!.Value, tie => tie.Count);
        foreach (var body in loose.Where(body => tethers.IsGrounded || body.Key != graph.Pose(0)))
        {
            var first = body.First();
            var count = equations[first].Sum();
            if (count < first.Dimension)
                problems.Error(
                    graph.OriginOf(first),
                    $"{Name(body)} not determined: the rest of the log ties down at most {count} of "
                        + $"{first.Dimension} directions; add an edge, or information in the missing directions");
        }
    }

    private IEnumerable<(Key? Body, int Count)> Equations()
    {
        foreach (var link in Informative.Where(link => link.To.IsPose))
        {
            var from = tethers.BodyOf(link.From);
            var to = tethers.BodyOf(link.To);
            if (link.IsPrior || from != to)
                yield return (from, link.Edge.Weights.Rank);
            if (from != to)
                yield return (to, link.Edge.Weights.Rank);
        }
        foreach (var landmark in Informative.Where(link => !link.To.IsPose).GroupBy(link => link.To))
        {
            var bodies = landmark.Select(link => link.IsPrior ? null : tethers.BodyOf(link.From)).ToHashSet();
            if (bodies.Count > 1 || graph.Fixed.ContainsKey(landmark.Key))
                foreach (var body in bodies)
                    yield return (body, landmark.Key.Dimension);
        }
    }

    private void FindLooseLandmarks()
    {
        var equations = new long[graph.LandmarkIds.Count];
        foreach (var link in graph.Links.Where(link => !link.To.IsPose))
            equations[link.To.Index] += link.Edge.Weights.Rank;
        for (var index = 0; index < equations.Length; index++)
        {
            var key = Key.Landmark(graph.Space, index);
            if (equations[index] < key.Dimension && !graph.Fixed.ContainsKey(key))
                problems.Error(
                    graph.OriginOf(key),
                    $"{graph.NameOf(key)} is not determined: its observations tie down {equations[index]} of "
                    + $"{graph.Space.PointKind.Dimension} directions; add one, or remove the landmark");
        }
    }

    private string Name(IEnumerable<Key> poses) => poses.ToArray() switch
    {
        [var only] => $"{graph.NameOf(only)} is",
        var all =>
            $"{graph.NameOf(all[0])} and {LogProblems.Counted(all.Length - 1, "more pose")} (up to "
            + $"{graph.IdOf(all[^1])}) are",
    };
}
