using System.Globalization;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats.Graphs;

/// <summary>Reads a g2o, GTSAM, TORO or iSAM file as one step for each pose.</summary>
internal sealed class GraphReader
{
    private readonly Graph graph;
    private readonly Lazy<IReadOnlyDictionary<Key, Value>> guess;
    private readonly TetherSchedule tethering;
    private readonly string[] landmarkNames;

    private GraphReader(Graph graph)
    {
        this.graph = graph;
        guess = new(() => InitialGuess.Of(graph));
        tethering = new(graph, guess);
        landmarkNames = [.. graph.LandmarkIds.Select(id => id.ToString(CultureInfo.InvariantCulture))];
    }

    /// <returns>Null if no pose could be read.</returns>
    public static SlamLog? Read(RecordReader record, LogOptions options, LogProblems problems)
    {
        var file = GraphParser.Parse(record, problems);
        if (file.PoseLines.Count == 0)
            return null;
        UnusedRecords.LeaveOut(file, problems);
        var format = GraphDialect.Resolve(file, options.Format, problems);
        BearingSchedule.Apply(file, problems);
        var graph = new Graph(file, problems);
        var reader = new GraphReader(graph);
        LogStep[] steps = [.. Enumerable.Range(0, graph.PoseIds.Count).Select(reader.StepAt)];
        new ObservabilityCheck(graph, reader.tethering, problems).Run();
        WarnOfLandmarks(file, graph, format, problems);
        return new(file.Path, graph.Space, steps)
        {
            Format = format,
            LandmarkOrigins = reader.landmarkNames.Index()
                .ToDictionary(name => name.Item, name => graph.OriginOf(Key.Landmark(graph.Space, name.Index))),
            Vertices = options.KeepVertices ? reader.Vertices() : null,
        };
    }

    private static void WarnOfLandmarks(GraphFile file, Graph graph, LogFormat? format, LogProblems problems)
    {
        if (graph.UnseenLandmarks().ToArray() is [var (id, line), ..] unseen)
            problems.Warn(
                file.At(line),
                $"left out {LogProblems.Counted(unseen.Length, "landmark")} that no pose sees; the first is {id}");
        if (format is LogFormat.G2o or LogFormat.Gtsam
            && graph.LandmarkIds.Where(file.PoseLines.ContainsKey).ToArray() is [var both, ..] repeated)
            problems.Warn(file.At(file.LandmarkLines[both]),
                $"{LogProblems.Counted(repeated.Length, "id names", "ids name")} both a pose and a landmark, "
                + $"which are read as separate variables; the first is {both}");
    }

    private static Factor FactorOf(IndexedEdge link) => link switch
    {
        { IsPrior: false } => new RelativePoseFactor(link.From, link.To, link.Edge.Measured, link.Edge.Weights.Noise),
        _ when link.Edge.Measured.Kind == link.To.Kind =>
            new PriorFactor(link.To, link.Edge.Measured, link.Edge.Weights.Noise),
        _ => new PositionFactor(link.To, link.Edge.Measured, link.Edge.Weights.Noise),
    };

    /// <summary>
    /// The first edge between this pose and the last, passing over those that lack information in some direction.
    /// </summary>
    private static IndexedEdge? OdometryAmong(IndexedEdge[] links)
    {
        IndexedEdge? best = null;
        foreach (var link in links)
            if (link.Edge.Role == RecordRole.Relative && int.Abs(link.From.Index - link.To.Index) == 1
                && link.Edge.Weights.Rank > (best?.Edge.Weights.Rank ?? 0))
                best = link;
        return best;
    }

    private LogStep StepAt(int step)
    {
        var links = graph.LinksAt(step);
        var odometry = OdometryAmong(links);
        var (holds, retracted) = tethering.Advance(step);
        // Without odometry a pose starts from its first relative factor, so the most trustworthy come first.
        IndexedEdge[] others =
        [
            .. links.Where(link => link.Edge.Role != RecordRole.Sighting && !ReferenceEquals(link.Edge, odometry?.Edge))
                .OrderBy(link => !link.IsFull),
        ];
        var sightings = Array.FindAll(links, seen => seen.Edge.Role == RecordRole.Sighting);
        ImmutableArray<Factor> factors = [.. holds, .. others.Select(FactorOf)];
        var frame = new Frame
        {
            Odometry = odometry is not ({ Edge: var edge } and var link) ? null
                : link.From.Index < link.To.Index
                    ? new(edge.Measured, edge.Weights.Noise)
                    : Motion.FromBackward(edge.Measured, edge.Weights.Noise),
            Start = odometry is null ? StartAmong(factors, graph.Pose(step)) : null,
            Sightings = [.. sightings.Select(SightingOf)],
            Factors = factors,
            Retracted = retracted,
        };
        return new(graph.PoseIds[step], frame)
        {
            AddedFactors = holds.Length,
            Origin = graph.OriginOf(graph.Pose(step)),
            Lines = [.. others.Concat(sightings).Select(link => link.Edge.Line)],
        };
    }

    private Value? StartAmong(ImmutableArray<Factor> factors, Key pose) =>
        factors.Any(factor => factor is RelativePoseFactor) ? null
        : factors.OfType<PriorFactor>().FirstOrDefault(prior => prior.Keys[0] == pose)?.Measured ?? guess.Value[pose];

    private Sighting SightingOf(IndexedEdge link) =>
        new(landmarkNames[link.To.Index], new(link.Model!, link.Edge.Measured.Position, link.Edge.Weights.Noise))
        {
            At = link.Edge.WaitsFor is null ? null : link.From.Index,
        };

    private Dictionary<Key, Value> Vertices() =>
        guess.Value.ToDictionary(rough => rough.Key, rough => graph.VertexOf(rough.Key) ?? rough.Value);
}
