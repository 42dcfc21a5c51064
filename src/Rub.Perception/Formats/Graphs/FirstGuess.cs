using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Formats.Graphs;

/// <summary>
/// A rough value for every variable, by chaining edges outward from what is held. It places a part of the log that only a
/// later edge ties down; the solution does not depend on it, but converges from it.
/// </summary>
internal sealed class FirstGuess
{
    private readonly Graph graph;
    private readonly ILookup<Key, Link> neighbours;
    private readonly Dictionary<Key, Value> values = [];

    private FirstGuess(Graph graph)
    {
        this.graph = graph;
        neighbours = graph.Links.Where(link => link.Edge.JoinsPoses && link.Edge.Weights.Rank > 0).OrderBy(link => !link.IsFull)
            .SelectMany(link => new[] { (link.From, link), (link.To, link) }).ToLookup(end => end.Item1, end => end.link);
    }

    public static IReadOnlyDictionary<Key, Value> Of(Graph graph)
    {
        var guess = new FirstGuess(graph);
        var values = guess.values;
        foreach (var (key, vertex) in graph.Fixed)
            values[key] = vertex;
        foreach (var prior in graph.Links.Where(link => link.IsPrior && link.IsFull && link.Edge.Measured.Kind == link.To.Kind))
            values.TryAdd(prior.To, prior.Edge.Measured);
        guess.PlaceLandmarks(guess.Spread([.. values.Keys.Where(key => key.IsPose)]));
        for (var step = 0; step < graph.PoseIds.Count; step++)
            if (!values.ContainsKey(graph.Pose(step)))
                guess.PlacePart(graph.Pose(step));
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
            && (space == Space.Planar || points.Any(point => (point - points[0]).Cross(along).Length > Apart * along.Dot(along)));
    }

    /// <summary>Places the poses that edges join to the first, then moves them onto the points that are placed already.</summary>
    private void PlacePart(Key first)
    {
        values[first] = graph.VertexOf(first)
            ?? (first.Index == 0 ? Value.IdentityPose(graph.Space) : values[graph.Pose(first.Index - 1)]);
        var part = Spread([first]);
        (Point3 Own, Point3 Known)[] pairs =
            [.. part.SelectMany(pose => graph.LinksAt(pose.Index)).Where(link => link.IsFull).SelectMany(Pair)];
        if (Span(graph.Space, [.. pairs.Select(pair => pair.Known)]))
        {
            var motion = Alignment.Of(graph.Space, [.. pairs.Select(pair => pair.Own)], [.. pairs.Select(pair => pair.Known)]);
            foreach (var pose in part)
                values[pose] = motion.Compose(values[pose]);
        }
        PlaceLandmarks(part);
    }

    private IEnumerable<(Point3, Point3)> Pair(Link link) => link.Edge.Role switch
    {
        Role.Sighting when values.TryGetValue(link.To, out var known) =>
            [(values[link.From].ToWorld(link.Local), known.Position)],
        Role.PosePrior => [(values[link.From].Position, link.Edge.Measured.Position)],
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
        foreach (var link in poses.SelectMany(pose => graph.LinksAt(pose.Index)).Where(link => link.Edge.Role == Role.Sighting))
            values.TryAdd(link.To, Value.Point(graph.Space, values[link.From].ToWorld(link.Local)));
    }
}
