using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <summary>
/// Decides which step takes each bearing. One bearing does not place a landmark, and one that is far from its
/// prediction throws the landmark to infinity or onto a pose.
/// So the bearings of each visit to a landmark wait until they cross among themselves.
/// </summary>
internal sealed class BearingSchedule
{
    // In steps. After a longer gap the poses may have drifted, and a new visit begins.
    private const int MaxGap = 20;

    // A visit waits for this parallax, the sine of 45°, or for so many bearings if a clear one is all that it has.
    private const double AmpleParallax = 0.7;
    private const int AmpleBearings = 20;

    private readonly GraphFile file;
    private readonly Graph graph;
    private readonly IReadOnlyDictionary<Key, Value> guess;
    private readonly Dictionary<long, int> steps;
    private readonly ILookup<long, Edge> sightings, priors;

    /// <param name="file">Without its bearings.</param>
    private BearingSchedule(GraphFile file)
    {
        this.file = file;
        // Its problems are found again, with the bearings in place.
        graph = new(file, new());
        guess = InitialGuess.Of(graph);
        steps = graph.PoseIds.Index().ToDictionary(pose => pose.Item, pose => pose.Index);
        sightings = file.Edges.Where(edge => edge.Role == RecordRole.Sighting).ToLookup(edge => edge.To);
        priors = file.Edges.Where(edge => edge.Role == RecordRole.LandmarkPrior && edge.Weights.IsFull)
            .ToLookup(edge => edge.To);
    }

    private long LastPose => graph.PoseIds[^1];

    /// <summary>Call it once the weights are resolved. It leaves out a landmark that cannot be placed.</summary>
    public static void Apply(GraphFile file, LogProblems problems)
    {
        var all = file.Edges.FindAll(edge => edge.IsBearing);
        if (all.Count == 0)
            return;
        file.Edges.RemoveAll(edge => edge.IsBearing);
        var schedule = new BearingSchedule(file);
        List<Edge[]> unplaced = [];
        foreach (var landmark in all.GroupBy(edge => edge.To))
        {
            Edge[] bearings = [.. landmark.OrderBy(edge => edge.From)];
            // A landmark starts from the first of its sightings in a step.
            if (schedule.Scheduled(bearings) is { } scheduled)
                file.Edges.AddRange(scheduled.OrderBy(edge => !edge.PlacesLandmark));
            else
                unplaced.Add(bearings);
        }
        if (unplaced.Count > 0)
        {
            var first = unplaced[0][0];
            problems.Warn(
                file.At(first.Line),
                $"left out {LogProblems.Counted(unplaced.Count, "landmark")} and "
                + $"{LogProblems.Counted(unplaced.Sum(bearings => bearings.Length), "bearing")}, "
                + "because no two bearings of one landmark cross at a clear angle; "
                + $"the first is {first.To}; add a bearing from another place, or FIX it");
        }
        foreach (var bearings in unplaced)
            file.LandmarkLines.Remove(bearings[0].To);
    }

    private static IEnumerable<Edge> NotBefore(long pose, IEnumerable<Edge> bearings) =>
        bearings.Select(edge => edge.From < pose ? edge with { WaitsFor = pose } : edge);

    private static IEnumerable<Edge> Placed(BearingIntersection intersection, Edge[] bearings) =>
        bearings.Select(edge =>
            ReferenceEquals(edge, intersection.Bearing) ? intersection.Ranged with { PlacesLandmark = true } : edge);

    private static IEnumerable<Edge> Guided(BearingIntersection intersection, Edge[] bearings) =>
        bearings.Select(
            edge => ReferenceEquals(edge, intersection.Bearing) ? intersection.Ranged with { IsGuided = true } : edge);

    /// <param name="bearings">One landmark's, in order of step.</param>
    /// <returns>Null if the landmark cannot be placed.</returns>
    private IEnumerable<Edge>? Scheduled(Edge[] bearings)
    {
        var first = bearings[0];
        var landmark = bearings[0].To;
        if (sightings[landmark].Any())
            return NotBefore(sightings[landmark].Min(edge => edge.From), bearings);
        if (KnownPosition(landmark) is { } known)
        {
            var range = (known.Position - RoughPose(first.From)!.Value.Position).Length;
            return Placed(new(first, range, Parallax: 1, Sigma: 0), bearings);
        }
        if (ByVisits(bearings) is { } scheduled)
            return scheduled;
        var intersection = BearingTrack.WidestOf(bearings, RoughPose) ?? BearingTrack.WidestOf(bearings, VertexOf);
        return intersection is null ? null : NotBefore(LastPose, Placed(intersection, bearings));
    }

    /// <summary>
    /// A visit with no clear intersection waits for the last step, when the others have closed the loops.
    /// </summary>
    /// <returns>Null if no visit has one.</returns>
    private List<Edge>? ByVisits(Edge[] bearings)
    {
        List<Edge> scheduled = [];
        var isPlaced = false;
        foreach (var visit in Visits(bearings))
        {
            if (Opening(visit) is not { } opening)
            {
                scheduled.AddRange(NotBefore(LastPose, visit));
                continue;
            }
            var (intersection, pose) = opening;
            if (!isPlaced)
            {
                scheduled.AddRange(NotBefore(pose, Placed(intersection, visit)));
                isPlaced = true;
            }
            else if (pose == LastPose)
                scheduled.AddRange(NotBefore(pose, visit));
            else
                scheduled.AddRange(NotBefore(graph.PoseIds[steps[pose] + 1], Guided(intersection, visit)));
        }
        return isPlaced ? scheduled : null;
    }

    private IEnumerable<Edge[]> Visits(Edge[] bearings)
    {
        var start = 0;
        for (var end = 1; end <= bearings.Length; end++)
            if (end == bearings.Length || steps[bearings[end].From] - steps[bearings[end - 1].From] > MaxGap)
            {
                yield return bearings[start..end];
                start = end;
            }
    }

    /// <returns>
    /// The intersection that a visit starts from, and the pose until which it waits; null without a clear one.
    /// </returns>
    private (BearingIntersection, long)? Opening(Edge[] visit)
    {
        var track = new BearingTrack(RoughPose);
        foreach (var (index, bearing) in visit.Index())
        {
            track.Add(bearing);
            if (track.Widest is not { IsClear: true } intersection)
                continue;
            var hasAmpleBearings = index + 1 >= int.Min(AmpleBearings, visit.Length);
            if (intersection.Parallax >= AmpleParallax || hasAmpleBearings)
                return (intersection, bearing.From);
        }
        return null;
    }

    private Value? KnownPosition(long landmark) =>
        file.Fixed.ContainsKey(landmark) && file.LandmarkVertices.TryGetValue(landmark, out var vertex)
            ? vertex.Value
            : priors[landmark].FirstOrDefault()?.Measured;

    private Value? RoughPose(long id) => guess[graph.Pose(steps[id])];

    private Value? VertexOf(long id) => file.PoseVertices.TryGetValue(id, out var vertex) ? vertex.Value : null;
}
