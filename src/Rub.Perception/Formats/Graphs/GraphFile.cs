using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <param name="To">For a prior, the same as <paramref name="From"/>.</param>
/// <param name="Offset">The id of the sensor's offset, if the record names one.</param>
internal sealed record Edge(long From, long To, Value Measured, Weights Weights, int Line, long? Offset)
{
    public Role Role { get; init; } = Weights.Type.Role;

    public bool JoinsPoses => Role is Role.Relative or Role.Equivalence;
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

    /// <summary>Each distinct one, in order of first use.</summary>
    public List<Weights> Weights { get; } = [];

    /// <summary>The first line of each type of record.</summary>
    public Dictionary<RecordType, int> Types { get; } = new(ReferenceEqualityComparer.Instance);

    public Place At(int line) => new(path, line);
}
