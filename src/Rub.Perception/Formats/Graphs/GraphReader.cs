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
    private readonly TetherSchedule tethers;
    private readonly string[] landmarkNames;

    private GraphReader(Graph graph)
    {
        this.graph = graph;
        guess = new(() => InitialGuess.Of(graph));
        tethers = new(graph, guess);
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
        new ObservabilityCheck(graph, reader.tethers, problems).Run();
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
        var unseen = graph.UnseenLandmarks().ToArray();
        if (unseen.Length > 0)
        {
            var (id, line) = unseen[0];
            var landmarks = LogProblems.Counted(unseen.Length, "landmark");
            problems.Warn(file.At(line), $"left out {landmarks} that no pose sees; the first is {id}");
        }

        if (format is not (LogFormat.G2o or LogFormat.Gtsam))
            return;
        var repeated = graph.LandmarkIds.Where(file.PoseLines.ContainsKey).ToArray();
        if (repeated.Length > 0)
            problems.Warn(
                file.At(file.LandmarkLines[repeated[0]]),
                $"{LogProblems.Counted(repeated.Length, "id names", "ids name")} both a pose and a landmark, "
                + $"which are read as separate variables; the first is {repeated[0]}");
    }

    private static Factor FactorOf(IndexedEdge link)
    {
        var measured = link.Edge.Measured;
        var noise = link.Edge.Weights.Noise;
        if (!link.IsPrior)
            return new RelativePoseFactor(link.From, link.To, measured, noise);
        return measured.Kind == link.To.Kind
            ? new PriorFactor(link.To, measured, noise)
            : new PositionFactor(link.To, measured, noise);
    }

    private static Motion MotionOf(IndexedEdge odometry) => odometry.From.Index < odometry.To.Index
        ? new(odometry.Edge.Measured, odometry.Edge.Weights.Noise)
        : Motion.FromBackward(odometry.Edge.Measured, odometry.Edge.Weights.Noise);

    /// <summary>
    /// The first edge between this pose and the last, passing over those that lack information in some direction.
    /// </summary>
    private static IndexedEdge? OdometryAmong(IndexedEdge[] links)
    {
        IndexedEdge? best = null;
        foreach (var link in links)
        {
            var isOneStep = link.Edge.Role == RecordRole.Relative && int.Abs(link.From.Index - link.To.Index) == 1;
            if (isOneStep && link.Edge.Weights.Rank > (best?.Edge.Weights.Rank ?? 0))
                best = link;
        }
        return best;
    }

    private LogStep StepAt(int step)
    {
        var links = graph.LinksAt(step);
        var odometry = OdometryAmong(links);
        var (holds, retracted) = tethers.Advance(step);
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
            Odometry = odometry is null ? null : MotionOf(odometry.Value),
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

    private Value? StartAmong(ImmutableArray<Factor> factors, Key pose)
    {
        if (factors.Any(factor => factor is RelativePoseFactor))
            return null;
        var prior = factors.OfType<PriorFactor>().FirstOrDefault(prior => prior.Keys[0] == pose);
        return prior?.Measured ?? guess.Value[pose];
    }

    private Sighting SightingOf(IndexedEdge link) =>
        new(landmarkNames[link.To.Index], new(link.Model!, link.Edge.Measured.Position, link.Edge.Weights.Noise))
        {
            At = link.Edge.WaitsFor is null ? null : link.From.Index,
        };

    private Dictionary<Key, Value> Vertices() =>
        guess.Value.ToDictionary(rough => rough.Key, rough => graph.VertexOf(rough.Key) ?? rough.Value);
}
