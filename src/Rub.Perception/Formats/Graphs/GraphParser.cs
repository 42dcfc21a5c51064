using System.Globalization;
using System.Runtime.InteropServices;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats.Graphs;

/// <summary>Reads the lines of a graph's file. What the weights mean is decided later, from all of them.</summary>
internal sealed class GraphParser
{
    private const int NamedUnknownTags = 20;
    private const string OtherTags = "further kinds";

    private readonly GraphFile file;
    private readonly HashSet<EdgeWeights> weights = [];
    private readonly OrderedDictionary<string, (int Line, int Count)> unknown = [];
    private readonly List<(long From, long To, RecordType Type, int Line)> equivalences = [];
    private (int Line, int Count) selfEdges;
    private int spaceLine;

    private GraphParser(string path) => file = new(path);

    public static GraphFile Parse(RecordReader record, LogProblems problems)
    {
        var parser = new GraphParser(record.Path);
        var file = parser.file;
        var read = new Action<RecordReader>(parser.Read);
        while (record.Next())
        {
            if (file.Types.Count == 0 && IsPyfg(record))
                throw record.Error(
                    "this is PyFG, which has g2o's tags but times, ids such as A12, and covariances; Rub does not "
                    + "read it, so write the graph as g2o");
            problems.Attempt(record, read);
            if (file.PoseLines.Count + file.LandmarkLines.Count > Limits.Variables
                || file.Fixed.Count > Limits.Variables)
                throw record.Error($"more than the limit of {Limits.Variables:N0} variables; split the log");
        }
        parser.Finish(problems);
        return file;
    }

    /// <summary>In PyFG a name follows the time, but for a landmark's vertex, which has no time.</summary>
    private static bool IsPyfg(RecordReader record)
    {
        var hasG2oTag = IsVertex(record) || record[0].StartsWith("EDGE_", StringComparison.OrdinalIgnoreCase);
        if (record.Count < 4 || !hasG2oTag)
            return false;
        var isLandmark = record[0].StartsWith("VERTEX_XY", StringComparison.OrdinalIgnoreCase);
        return record.IsNumber(1) ? IsName(record[2]) : isLandmark && IsName(record[1]);

        static bool IsName(ReadOnlySpan<char> field) =>
            field.Length > 1 && char.IsAsciiLetter(field[0]) && !field[1..].ContainsAnyExceptInRange('0', '9');
    }

    private static bool IsVertex(RecordReader record) =>
        record[0].StartsWith("VERTEX", StringComparison.OrdinalIgnoreCase);

    private static Value ReadValue(RecordReader record, RecordType type, int first)
    {
        if (type.Kind == ValueKind.Pose3)
            return type.HasQuaternion ? record.QuaternionPose(first) : record.EulerPose(first);
        if (type.IsPolar)
        {
            var range = record.Number(first + 1);
            if (range < 0)
                throw record.Error("the range is negative; the order is bearing, range, and then their sigmas");
            return new Point2(range, record.Number(first));
        }
        if (type.IsBearing)
            return new Point2(1, record.Number(first));
        if (type.Kind == ValueKind.Point3 && type.UnmeasuredAxis is not null)
            return new Point3(record.Number(first), record.Number(first + 1), 0);
        return Value.FromArray(type.Kind, record.Numbers(first, type.Numbers));
    }

    private void Read(RecordReader record)
    {
        if (RecordType.Of(record[0]) is not { } type)
        {
            NoteUnknown(record);
            return;
        }
        file.Types.TryAdd(type, record.Line);
        if (type.Role == RecordRole.Fix)
        {
            for (var field = 1; field < record.Count; field++)
                file.Fixed.TryAdd(record.Integer(field), record.Line);
            if (record.Count == 1)
                throw record.Error("FIX names no id; complete or remove the line");
            return;
        }
        RequireFields(record, type);
        if (type.Role == RecordRole.Equivalence)
            equivalences.Add((record.Integer(1), record.Integer(2), type, record.Line));
        else if (type.Role is RecordRole.Vertex or RecordRole.Offset)
            ReadVertex(record, type);
        else
            ReadEdge(record, type);
    }

    private void RequireFields(RecordReader record, RecordType type)
    {
        var bare = 1 + type.Ids + type.Numbers;
        // Weights may be left out, but a last line that alone has none was cut off.
        var isCutOff = record.IsUnterminated && file.Weights.Count > 0 && !file.Weights.Exists(known => known.IsAbsent);
        var isBare = !type.IsG2o && !isCutOff && record.Count == bare;
        if (!isBare)
            record.Require(type.Layout, bare + type.Weights);
        // Some writers put a 3D offset into every file.
        if (type.Kind == ValueKind.None || type.Role == RecordRole.Offset)
            return;
        if (spaceLine == 0)
        {
            file.Space = type.Kind.Space;
            spaceLine = record.Line;
        }
        else if (file.Space != type.Kind.Space)
            throw record.Error($"{type.Tag} is {(file.Space == Space.Planar ? "3D" : "2D")}, unlike line {spaceLine}; "
                + "keep 2D and 3D in separate logs");
    }

    private void ReadVertex(RecordReader record, RecordType type)
    {
        var id = record.Integer(1);
        var value = ReadValue(record, type, 2);
        var ofKind = type.Kind.IsPose ? file.PoseVertices : file.LandmarkVertices;
        var vertices = type.Role == RecordRole.Offset ? file.Offsets : ofKind;
        if (!vertices.TryAdd(id, new(value, record.Line)) && vertices[id].Value != value)
            throw record.Error($"{type.Tag} {id} has another value on line {vertices[id].Line}; keep one, or renumber");
        if (type.Role == RecordRole.Vertex)
            (type.Kind.IsPose ? file.PoseLines : file.LandmarkLines).TryAdd(id, record.Line);
    }

    private void ReadEdge(RecordReader record, RecordType type)
    {
        var from = record.Integer(1);
        var to = type.Role is RecordRole.Relative or RecordRole.Sighting ? record.Integer(2) : from;
        long? offset = type.NamesOffset ? record.Integer(type.Ids) : null;
        var measured = ReadValue(record, type, 1 + type.Ids);
        var first = 1 + type.Ids + type.Numbers;
        var own = new EdgeWeights(type, record.Numbers(first, record.Count - first), record.Line);
        if (!weights.TryGetValue(own, out var shared))
        {
            shared = own;
            weights.Add(own);
            file.Weights.Add(own);
        }
        shared.Uses++;
        Add(new(from, to, measured, shared, record.Line, offset));
    }

    private void Add(Edge edge)
    {
        if (edge.JoinsPoses && edge.From == edge.To)
        {
            selfEdges = (selfEdges.Count == 0 ? edge.Line : selfEdges.Line, selfEdges.Count + 1);
            return;
        }
        file.Edges.Add(edge);
        var linesOfFrom = edge.Role == RecordRole.LandmarkPrior ? file.LandmarkLines : file.PoseLines;
        var linesOfTo = edge.Role == RecordRole.Sighting ? file.LandmarkLines : linesOfFrom;
        linesOfFrom.TryAdd(edge.From, edge.Line);
        linesOfTo.TryAdd(edge.To, edge.Line);
    }

    private void NoteUnknown(RecordReader record)
    {
        if (record.Count == 1 && record.IsUnterminated && RecordType.StartsATag(record[0].ToString()))
            throw record.Error($"the file is cut off in {RecordReader.Quote(record[0])}; complete or remove the line");
        if (IsVertex(record) && record.Count > 1 && long.TryParse(record[1], CultureInfo.InvariantCulture, out var id))
            file.SkippedVertices.Add(id);
        var tag = record.IsNumber(0) ? "numbers with no tag" : RecordReader.Quote(record[0]);
        if (unknown.Count >= NamedUnknownTags && !unknown.ContainsKey(tag))
            tag = OtherTags;
        unknown[tag] = unknown.TryGetValue(tag, out var seen) ? (seen.Line, seen.Count + 1) : (record.Line, 1);
    }

    private void Finish(LogProblems problems)
    {
        foreach (var (from, to, type, line) in equivalences)
        {
            var stiff = EdgeWeights.Known(type, ArtificialFactors.Equivalence(file.Space));
            Add(new(from, to, Value.IdentityPose(file.Space), stiff, line, Offset: null));
        }
        if (file.PoseLines.Count == 0 && !problems.HasErrors)
            throw NoPoses();
        ReadPointPriorsOnPoses();
        foreach (var (type, line) in file.Types.Where(used => used.Key.NamesSwitch))
            problems.Warn(
                file.At(line), $"{type.Tag} is read without its switch; add --robust gated if such edges may be false");
        foreach (var (tag, (line, count)) in unknown)
            problems.Warn(file.At(line), $"skipped {LogProblems.Counted(count, "line")} of unknown type: {tag}");
        if (selfEdges.Count > 0)
            problems.Warn(
                file.At(selfEdges.Line),
                $"skipped {LogProblems.Counted(selfEdges.Count, "edge")} from a pose to itself");
    }

    /// <summary>RTAB-Map writes a pose's GPS position as the prior of a point that has the pose's id.</summary>
    private void ReadPointPriorsOnPoses()
    {
        var seen = file.Edges.Where(edge => edge.Role == RecordRole.Sighting).Select(edge => edge.To).ToHashSet();
        foreach (ref var edge in CollectionsMarshal.AsSpan(file.Edges))
        {
            var id = edge.From;
            if (edge.Role != RecordRole.LandmarkPrior || !file.PoseLines.ContainsKey(id))
                continue;
            var isLandmark = seen.Contains(id) || file.LandmarkVertices.ContainsKey(id);
            if (isLandmark)
                continue;
            edge = edge with { Role = RecordRole.PosePrior };
            file.LandmarkLines.Remove(id);
        }
    }

    private InputException NoPoses()
    {
        const string Advice = "give a g2o, TORO or iSAM file, a CARMEN log, or a log's folder";
        if (unknown.Count == 0)
            return new($"{file.Path}: holds no poses; {Advice}");
        var (tag, (line, _)) = unknown.GetAt(0);
        return InputException.At(
            file.Path, line, $"no line holds a pose, and this one is of unknown type: {tag}; {Advice}");
    }
}
