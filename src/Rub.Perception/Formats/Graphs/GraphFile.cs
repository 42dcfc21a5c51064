using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <param name="To">For a prior, the same as <paramref name="From"/>.</param>
/// <param name="Offset">The id of the sensor's offset, if the record names one.</param>
internal sealed record Edge(long From, long To, Value Measured, EdgeWeights Weights, int Line, long? Offset)
{
    public RecordRole Role { get; init; } = Weights.Type.Role;

    public bool JoinsPoses => Role is RecordRole.Relative or RecordRole.Equivalence;

    public bool IsBearing => Weights.Type.IsBearing;

    /// <summary>
    /// For a bearing: its range, which has no weight, is a usable guess, and its landmark is determined from here on.
    /// </summary>
    public bool PlacesLandmark { get; init; }

    /// <summary>
    /// For a bearing: its range is a usable guess, from which the step before takes a <see cref="LandmarkGuide"/>.
    /// </summary>
    public bool IsGuided { get; init; }

    /// <summary>For a bearing that cannot be used yet: the id of the later pose whose step takes it.</summary>
    public long? WaitsFor { get; init; }

    /// <summary>The id of the pose whose step takes the edge.</summary>
    public long TakenAt => WaitsFor ?? (JoinsPoses ? long.Max(From, To) : From);
}

internal readonly record struct Vertex(Value Value, int Line);

/// <summary>The records of a graph's file, by the user's ids.</summary>
internal sealed class GraphFile(string path)
{
    public string Path => path;

    public Space Space { get; set; }

    public List<Edge> Edges { get; } = [];

    public Dictionary<long, Vertex> PoseVertices { get; } = [];

    public Dictionary<long, Vertex> LandmarkVertices { get; } = [];

    public Dictionary<long, Vertex> Offsets { get; } = [];

    /// <summary>The first line that names each pose.</summary>
    public Dictionary<long, int> PoseLines { get; } = [];

    public Dictionary<long, int> LandmarkLines { get; } = [];

    /// <summary>The ids in FIX records, with their lines.</summary>
    public Dictionary<long, int> Fixed { get; } = [];

    /// <summary>The ids of vertices that are of an unknown type, or were left out.</summary>
    public HashSet<long> SkippedVertices { get; } = [];

    /// <summary>Each distinct one, in order of first use.</summary>
    public List<EdgeWeights> Weights { get; } = [];

    /// <summary>The first line of each type of record.</summary>
    public Dictionary<RecordType, int> Types { get; } = new(ReferenceEqualityComparer.Instance);

    public SourceLine At(int line) => new(path, line);
}
