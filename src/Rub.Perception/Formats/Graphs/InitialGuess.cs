using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Formats.Graphs;

/// <summary>
/// A rough value for every variable, by chaining edges outward from what is held. It places a part of the log that only
/// a later edge ties down; the solution does not depend on it, but converges from it.
/// </summary>
internal sealed class InitialGuess
{
    private readonly Graph graph;
    private readonly ILookup<Key, IndexedEdge> neighbours;
    private readonly Dictionary<Key, Value> values = [];

    private InitialGuess(Graph graph)
    {
        this.graph = graph;
        neighbours =
            graph.Links
                .Where(link => link.Edge.JoinsPoses && link.Edge.Weights.Rank > 0)
                .OrderBy(link => !link.IsFull)
                .SelectMany(link => new[] { (link.From, link), (link.To, link) })
                .ToLookup(end => end.Item1, end => end.link);
    }

    public static IReadOnlyDictionary<Key, Value> Of(Graph graph)
    {
        var guess = new InitialGuess(graph);
        var values = guess.values;
        foreach (var (key, vertex) in graph.Fixed)
            values[key] = vertex;
        var priors = graph.Links.Where(link => link.IsPrior && link.IsFull && link.Edge.Measured.Kind == link.To.Kind);
        foreach (var prior in priors)
            values.TryAdd(prior.To, prior.Edge.Measured);
        guess.PlaceLandmarks(guess.Spread([.. values.Keys.Where(key => key.IsPose)]));
        for (var step = 0; step < graph.PoseIds.Count; step++)
            if (!values.ContainsKey(graph.Pose(step)))
                guess.PlacePart(graph.Pose(step));
        foreach (var bearing in graph.Links.Where(link => link.Edge.PlacesLandmark))
            guess.PlaceLandmark(bearing);
        return values;
    }

    /// <summary>Whether points fix a rigid body: two apart in the plane, or three off a line in space.</summary>
    public static bool Span(Space space, IReadOnlyList<Point3> points)
    {
        const double Apart = 1e-6;
        if (points.Count < 2)
            return false;
        var along = points.Select(point => point - points[0]).MaxBy(offset => offset.Length);
        return along.Length > Apart
            && (space == Space.Planar
                || points.Any(point => (point - points[0]).Cross(along).Length > Apart * along.Dot(along)));
    }

    /// <summary>
    /// Places the poses that edges join to the first, then moves them onto the points that are placed already.
    /// </summary>
    private void PlacePart(Key first)
    {
        values[first] = graph.VertexOf(first)
            ?? (first.Index == 0 ? Value.IdentityPose(graph.Space) : values[graph.Pose(first.Index - 1)]);
        var part = Spread([first]);
        if (MotionOnto([.. part.SelectMany(pose => graph.LinksAt(pose.Index))]) is { } motion)
            foreach (var pose in part)
                values[pose] = motion.Compose(values[pose]);
        PlaceLandmarks(part);
    }

    private Value? MotionOnto(IndexedEdge[] links)
    {
        (Point3 Own, Point3 Known)[] pairs = [.. links.Where(link => link.IsFull).SelectMany(Pair)];
        if (Span(graph.Space, [.. pairs.Select(pair => pair.Known)]))
            return RigidAlignment.Of(
                graph.Space, [.. pairs.Select(pair => pair.Own)], [.. pairs.Select(pair => pair.Known)]);
        if (!links.Any(link => link.Edge.Role == RecordRole.PosePrior && (link.IsFull || link.IsHorizontalFix)))
            return null;

        // Too few to tilt the part by. But a tether that stayed far from the fixes would drag the map away from them.
        var rise = pairs.Length == 0 ? 0 : pairs.Average(pair => pair.Known.Z - pair.Own.Z);
        pairs = [.. pairs, .. links.Where(link => link.IsHorizontalFix).SelectMany(Pair)];
        Point3[] own = [.. pairs.Select(pair => pair.Own with { Z = 0 })];
        Point3[] known = [.. pairs.Select(pair => pair.Known with { Z = 0 })];
        var level = Span(Space.Planar, known)
            ? RigidAlignment.Of(Space.Planar, own, known)
            : new Pose2(known[0].X - own[0].X, known[0].Y - own[0].Y, 0);
        return graph.Space == Space.Planar
            ? level
            : new Pose3(level.Position with { Z = rise }, level.ToPose3().Rotation);
    }

    private IEnumerable<(Point3, Point3)> Pair(IndexedEdge link) => link.Edge.Role switch
    {
        RecordRole.Sighting when values.TryGetValue(link.To, out var known) =>
            [(values[link.From].ToWorld(link.Local), known.Position)],
        RecordRole.PosePrior => [(values[link.From].Position, link.Edge.Measured.Position)],
        _ => [],
    };

    private List<Key> Spread(List<Key> reached)
    {
        for (var next = 0; next < reached.Count; next++)
            foreach (var link in neighbours[reached[next]])
            {
                var (other, motion) = link.From == reached[next]
                    ? (link.To, link.Edge.Measured)
                    : (link.From, link.Edge.Measured.Inverse());
                if (values.TryAdd(other, values[reached[next]].Compose(motion)))
                    reached.Add(other);
            }
        return reached;
    }

    private void PlaceLandmarks(List<Key> poses)
    {
        foreach (var link in poses.SelectMany(pose => graph.LinksAt(pose.Index)))
            if (link.Edge.Role == RecordRole.Sighting && !link.Edge.IsBearing)
                PlaceLandmark(link);
    }

    private void PlaceLandmark(IndexedEdge sighting) =>
        values.TryAdd(sighting.To, Value.Point(graph.Space, values[sighting.From].ToWorld(sighting.Local)));
}
