using System.Runtime.InteropServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Formats.Graphs;

/// <summary>An edge on numbered variables.</summary>
/// <param name="To">For a prior, the same as <paramref name="From"/>.</param>
/// <param name="Model">The sensor, for a sighting.</param>
internal readonly record struct IndexedEdge(Edge Edge, Key From, Key To, ObservationModel? Model)
{
    public bool IsFull => Edge.Weights.IsFull;

    public bool IsPrior => From == To;

    /// <summary>A position in space that has all but its height, as GPS often does.</summary>
    public bool IsHorizontalFix =>
        Edge is { Role: RecordRole.PosePrior, Measured.Kind: ValueKind.Point3, Weights.Rank: 2 }
        && Edge.Weights.Noise.Information[^1] == 0;

    /// <summary>Where a sighting puts its landmark, in the pose's frame.</summary>
    public Point3 Local => Model!.Locate(Edge.Measured.Position)!.Value;
}

/// <summary>
/// A graph numbered as the solver will number it: poses in order of id, and landmarks as they are first seen.
/// </summary>
internal sealed class Graph
{
    private readonly GraphFile file;
    private readonly List<long> landmarkIds = [];
    private readonly Dictionary<long, Key> landmarks = [];
    private readonly Dictionary<long, PointModel> mounted;

    // In order of step; those of step k start at starts[k].
    private readonly List<IndexedEdge> links;
    private readonly int[] starts;

    public Graph(GraphFile file, LogProblems problems)
    {
        this.file = file;
        long[] poseIds = [.. file.PoseLines.Keys];
        Array.Sort(poseIds);
        var poses = new Dictionary<long, Key>(poseIds.Length);
        foreach (var id in poseIds)
            poses[id] = Pose(poses.Count);
        PoseIds = poseIds;
        links = new(file.Edges.Count);
        starts = new int[poseIds.Length + 1];
        mounted = file.Offsets.ToDictionary(offset => offset.Key, offset => ModelOn(offset.Value.Value.AsPose3()));

        var priors = file.Edges.Where(edge => edge.Role == RecordRole.LandmarkPrior).ToLookup(prior => prior.From);
        Edge[] edges = [.. file.Edges.Where(edge => edge.Role != RecordRole.LandmarkPrior)];
        var steps = Array.ConvertAll(edges, edge => poses[edge.TakenAt].Index);
        foreach (var index in InOrderOf(steps, poseIds.Length))
        {
            var edge = edges[index];
            var isNew = edge.Role == RecordRole.Sighting
                && landmarks.TryAdd(edge.To, Key.Landmark(Space, landmarkIds.Count));
            var to = (edge.Role == RecordRole.Sighting ? landmarks : poses)[edge.To];
            links.Add(new(edge, poses[edge.From], to, ModelOf(edge, problems)));
            if (isNew)
            {
                landmarkIds.Add(edge.To);
                links.AddRange(priors[edge.To].Select(prior => new IndexedEdge(prior, to, to, null)));
            }
            starts[steps[index] + 1] = links.Count;
        }
        for (var step = 1; step < starts.Length; step++)
            starts[step] = int.Max(starts[step], starts[step - 1]);
        Fixed = ResolveFixed(poses, problems);
    }

    public Space Space => file.Space;

    public IReadOnlyList<long> PoseIds { get; }

    public IReadOnlyList<long> LandmarkIds => landmarkIds;

    /// <summary>The variables that FIX names, with their vertices.</summary>
    public IReadOnlyDictionary<Key, Value> Fixed { get; }

    public IEnumerable<IndexedEdge> Links => links;

    /// <summary>
    /// The links that this step takes: those whose newest pose is its own, and bearings that waited for it.
    /// </summary>
    public IndexedEdge[] LinksAt(int step) => [.. CollectionsMarshal.AsSpan(links)[starts[step]..starts[step + 1]]];

    public Key Pose(int step) => Key.Pose(Space, step);

    public long IdOf(Key key) => (key.IsPose ? PoseIds : LandmarkIds)[key.Index];

    public string NameOf(Key key) => $"{(key.IsPose ? "pose" : "landmark")} {IdOf(key)}";

    public SourceLine OriginOf(Key key) => file.At((key.IsPose ? file.PoseLines : file.LandmarkLines)[IdOf(key)]);

    public Value? VertexOf(Key key) =>
        (key.IsPose ? file.PoseVertices : file.LandmarkVertices).TryGetValue(IdOf(key), out var vertex)
            ? vertex.Value
            : null;

    /// <summary>Those that have a vertex or a prior, but that no pose sees.</summary>
    public IEnumerable<KeyValuePair<long, int>> UnseenLandmarks() =>
        file.LandmarkLines.Where(landmark => !landmarks.ContainsKey(landmark.Key));

    /// <summary>The indices of the steps, in a stable order and in linear time.</summary>
    private static int[] InOrderOf(int[] steps, int count)
    {
        var next = new int[count + 1];
        var order = new int[steps.Length];
        foreach (var step in steps)
            next[step + 1]++;
        for (var step = 0; step < count; step++)
            next[step + 1] += next[step];
        for (var index = 0; index < steps.Length; index++)
            order[next[steps[index]]++] = index;
        return order;
    }

    private static PointModel ModelOn(Pose3 mount) =>
        mount == Pose3.Identity ? PointModel.Spatial : PointModel.Mounted(mount);

    private ObservationModel? ModelOf(Edge edge, LogProblems problems)
    {
        if (edge.Weights.Type.IsPolar || edge.IsBearing)
            return RangeBearingModel.Instance;
        var model = Space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        if (edge.Offset is { } offset && !mounted.TryGetValue(offset, out model))
        {
            problems.Error(file.At(edge.Line), $"no PARAMS_SE3OFFSET has the id {offset}; "
                + $"add `PARAMS_SE3OFFSET {offset} 0 0 0 0 0 0 1` if the sensor has no offset");
            model = PointModel.Spatial;
            mounted[offset] = model;
        }
        // g2o's prior on a position names an offset too, but does not use it.
        if (edge.Role == RecordRole.PosePrior && edge.Measured.Kind.IsPose && model.Mount is not null)
            problems.Error(file.At(edge.Line),
                "a prior on a sensor's pose is not supported; give it for the robot's pose, "
                    + "with an offset that is the identity");
        return edge.Role == RecordRole.Sighting ? model : null;
    }

    private Dictionary<Key, Value> ResolveFixed(Dictionary<long, Key> poses, LogProblems problems)
    {
        Dictionary<Key, Value> held = [];
        foreach (var (id, line) in file.Fixed)
        {
            if (!poses.TryGetValue(id, out var key) && !landmarks.TryGetValue(id, out key))
            {
                if (!file.LandmarkLines.ContainsKey(id))
                    problems.Error(file.At(line), $"FIX names {id}, which is not in the log; correct or remove it");
            }
            else if (key.IsPose && landmarks.ContainsKey(id))
                problems.Error(
                    file.At(line), $"FIX names {id}, which is both a pose and a landmark; renumber one of them");
            else if (VertexOf(key) is { } vertex)
                held[key] = vertex;
            else if (key == Pose(0))
                held[key] = Value.IdentityPose(Space);
            else
                problems.Error(file.At(line), $"FIX names {NameOf(key)}, which has no vertex to be held at; add one");
        }
        return held;
    }
}
