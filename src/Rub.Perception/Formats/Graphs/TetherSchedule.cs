using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <summary>
/// Keeps every step solvable. A variable that the edges so far do not surely determine gets a temporary prior, a
/// tether, which is retracted once they do, or at the last step.
/// Poses that full edges join are one rigid body, with one tether on its oldest.
/// </summary>
internal sealed class TetherSchedule
{
    // The body of all that is held; the pose of step k is member k + 1.
    private const int Ground = 0;

    // A pose is upright if its z axis is within 45° of the world's.
    private const double UprightCosine = 0.707;

    private readonly Graph graph;
    private readonly Lazy<IReadOnlyDictionary<Key, Value>> guess;
    private readonly DisjointSets bodies;
    private readonly bool firm;
    private readonly Dictionary<Key, Factor> tethers = [];
    private readonly List<Factor> added = [], retracted = [];
    private readonly List<Factor> guides = [];
    private readonly List<(int, int)> joinedByLandmarks = [];

    // By landmark: the member that first determined it.
    private readonly List<int?> landmarkBodies = [];

    public TetherSchedule(Graph graph, Lazy<IReadOnlyDictionary<Key, Value>> guess)
    {
        this.graph = graph;
        this.guess = guess;
        bodies = new(graph.PoseIds.Count + 1);
        // Only an edge that ties a body down in part can pull against a tether.
        firm = graph.Links.All(link => link.Edge.Weights.Rank == 0 || (link.IsFull && link.Edge.Measured.Kind.IsPose));
        IndexedEdge[] priors = [.. graph.Links.Where(link => link.IsPrior && link.Edge.Weights.Rank > 0)];
        IsAnchored = graph.Fixed.Count == 0 && priors.Length == 0;
        Value[] held =
            [.. graph.Fixed.Values, .. priors.Where(prior => prior.IsFull).Select(prior => prior.Edge.Measured)];
        IsGrounded = IsAnchored || held.Any(value => value.Kind.IsPose)
            || InitialGuess.Span(graph.Space, [.. held.Select(value => value.Position)]);
        IsLevelled = held.Length == 0 && priors.Length > 0 && Array.TrueForAll(priors, prior => prior.IsHorizontalFix)
            && double.Abs(guess.Value[graph.Pose(0)].AsPose3().Rotation.Matrix.Z.Z) > UprightCosine;
    }

    /// <summary>The log holds nothing itself, so its first pose is held.</summary>
    public bool IsAnchored { get; }

    /// <summary>
    /// What is held leaves the map no way to move as a whole. If it does leave one, the first pose keeps its tether.
    /// </summary>
    public bool IsGrounded { get; }

    /// <summary>
    /// Only fixes without heights hold the map. It would tilt to fit their noise,
    /// so the first pose keeps its height and tilt.
    /// </summary>
    public bool IsLevelled { get; }

    /// <summary>The oldest pose of the body that this pose is in by now; null if that is the ground.</summary>
    public Key? BodyOf(Key pose)
    {
        var body = bodies.Find(pose.Index + 1);
        return body == Ground ? null : graph.Pose(body - 1);
    }

    /// <summary>Call it for each step in turn.</summary>
    /// <returns>The holds that begin and those that end at the step.</returns>
    public (ImmutableArray<Factor> Added, ImmutableArray<Factor> Retracted) Advance(int step)
    {
        added.Clear();
        retracted.Clear();
        JoinByLandmarks();
        HoldPose(step);
        HoldLandmarks(step);
        GuideNextBearings(step);
        if (step == graph.PoseIds.Count - 1)
        {
            JoinByLandmarks();
            foreach (var key in tethers.Keys.Where(key => IsGrounded || key != graph.Pose(0)).ToArray())
                Release(key);
        }
        return ([.. added], [.. retracted]);
    }

    private void HoldPose(int step)
    {
        var pose = graph.Pose(step);
        var isAnchor = step == 0 && IsAnchored;
        var isFixed = graph.Fixed.TryGetValue(pose, out var vertex);
        if (isAnchor || isFixed)
        {
            added.Add(isFixed
                ? ArtificialFactors.Fix(pose, vertex)
                : ArtificialFactors.Anchor(graph.VertexOf(pose) ?? Value.IdentityPose(graph.Space)));
            Join(Ground, step + 1);
        }
        foreach (var link in graph.LinksAt(step))
            if (link.IsFull && link.Edge.Measured.Kind.IsPose)
                Join(link.IsPrior ? Ground : link.From.Index + 1, link.To.Index + 1);
        if (BodyOf(pose) != pose)
            return;
        var before = graph.Pose(int.Max(step - 1, 0));
        var rough = guess.Value[pose];
        if (step > 0)
            Tether(pose, ArtificialFactors.Tether(before, pose, guess.Value[before].Between(rough), firm));
        else if (IsLevelled)
            Tether(pose, ArtificialFactors.LevelTether(pose, rough));
        else
            Tether(pose, ArtificialFactors.Tether(pose, rough, firm));
    }

    private void HoldLandmarks(int step)
    {
        var links = graph.LinksAt(step);
        foreach (var link in links)
        {
            if (link.To.IsPose)
                continue;
            if (link.To.Index == landmarkBodies.Count)
                Admit(link.To);
            var determinesLandmark = link.IsFull || link.Edge.PlacesLandmark;
            if (determinesLandmark && (link.IsPrior || landmarkBodies[link.To.Index] is null))
            {
                landmarkBodies[link.To.Index] = link.IsPrior ? Ground : step + 1;
                Release(link.To);
            }
        }
        foreach (var link in links)
            if (!link.To.IsPose && landmarkBodies[link.To.Index] is null && !tethers.ContainsKey(link.To))
                Tether(link.To, ArtificialFactors.Tether(link.To, guess.Value[link.To], firm: false));
        if (tethers.Count > 0)
            FindSharedLandmarks(step);
    }

    private void GuideNextBearings(int step)
    {
        retracted.AddRange(guides);
        guides.Clear();
        if (step + 1 < graph.PoseIds.Count)
            guides.AddRange(graph.LinksAt(step + 1).Where(link => link.Edge.IsGuided)
                .Select(link => LandmarkGuide.Of(link.From, link.To, link.Local)));
        added.AddRange(guides);
    }

    private void Admit(Key landmark)
    {
        var isFixed = graph.Fixed.TryGetValue(landmark, out var vertex);
        landmarkBodies.Add(isFixed ? Ground : null);
        if (isFixed)
            added.Add(ArtificialFactors.Fix(landmark, vertex));
    }

    private void FindSharedLandmarks(int step)
    {
        var sightings = graph.LinksAt(step).Where(link => link.Edge.Role == RecordRole.Sighting && link.IsFull)
            .DistinctBy(link => link.To);
        var byBody = sightings.GroupBy(link => bodies.Find(landmarkBodies[link.To.Index]!.Value), link => link.Local);
        foreach (var shared in byBody)
            if (InitialGuess.Span(graph.Space, [.. shared]))
                joinedByLandmarks.Add((shared.Key, step + 1));
    }

    /// <summary>These joins wait a step, because the tether is also what gives the pose its first estimate.</summary>
    private void JoinByLandmarks()
    {
        foreach (var (one, other) in joinedByLandmarks)
            Join(one, other);
        joinedByLandmarks.Clear();
    }

    private void Join(int one, int other)
    {
        if (bodies.Join(one, other) is { } younger)
            Release(graph.Pose(younger - 1));
    }

    private void Tether(Key key, Factor tether)
    {
        tethers[key] = tether;
        added.Add(tether);
    }

    private void Release(Key key)
    {
        if (tethers.Remove(key, out var tether) && !added.Remove(tether))
            retracted.Add(tether);
    }
}
