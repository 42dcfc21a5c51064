using Rub.Math.Geometry;

namespace Rub.Perception.Merging;

/// <summary>An input that is not in the merged map.</summary>
/// <param name="Companions">The other inputs that it overlaps, which are not in the map either.</param>
internal sealed record ApartInput(int Number, JoinRefusal Refusal, ImmutableArray<int> Companions);

/// <summary>
/// One map of several runs and maps whose frames are unknown. It is the group of the earliest input that has joined
/// another, or else the first input alone.
/// </summary>
internal sealed class MergedMap
{
    private readonly JointGraph graph;

    private MergedMap(JointGraph graph, ImmutableArray<ApartInput> apart)
    {
        this.graph = graph;
        Apart = apart;
    }

    /// <summary>The numbers of the inputs that are in the map, which is in the frame of the first of them.</summary>
    public IEnumerable<int> Joined => graph.Sessions.Select(session => session.Number);

    public ImmutableArray<ApartInput> Apart { get; }

    /// <inheritdoc cref="JointGraph.Matches"/>
    public int Matches => graph.Matches;

    /// <summary>How many closures between inputs the map follows.</summary>
    public int Accepted => graph.Closures.Length;

    /// <inheritdoc cref="JointGraph.Rejected"/>
    public int Rejected => graph.Rejected;

    /// <inheritdoc cref="JointGraph.IsSettled"/>
    public bool IsSettled => graph.IsSettled;

    /// <param name="inputs">At least one.</param>
    public static MergedMap Of(IReadOnlyList<MergeInput> inputs, CancellationToken cancellation = default)
    {
        var grouping = new Grouping(inputs, cancellation);
        var groups = grouping.Run();
        var main = groups.Find(group => group.Sessions.Length > 1) ?? groups[0];
        var apart =
            from other in groups
            where other != main
            from session in other.Sessions
            orderby session.Number
            let companions = other.Sessions.Remove(session).Select(one => one.Number)
            select new ApartInput(session.Number, grouping.OutcomeOf(main, other).Refusal, [.. companions]);
        return new(main, [.. apart]);
    }

    /// <summary>The pose of each step of a joined run.</summary>
    public IEnumerable<Pose2> TrajectoryOf(int number)
    {
        var session = SessionOf(number);
        return session.Input.Trajectory.Select(one => session.PoseOf(one.Step, one.Offset).In(graph.Values));
    }

    /// <summary>The frame that a joined input had, in the map, by where its first scan has come to lie.</summary>
    public Pose2 FrameOf(int number)
    {
        var session = SessionOf(number);
        var first = session.Input.Keyframes[0];
        return session.PoseOf(first).In(graph.Values) * first.Tracked.Inverse;
    }

    /// <param name="order">The joined inputs, the oldest first: where they differ, the later one is drawn.</param>
    public SavedMap ToSavedMap(IEnumerable<int> order)
    {
        var first = graph.Sessions[0];
        var grid = first.Input.IsRigid ? first.Input.Map : null;
        var moved = order.Select(SessionOf).Where(session => session != first || grid is null);
        return SavedMap.Extending(grid, moved.SelectMany(graph.ScansOf), [], first.Input.Map.Datum);
    }

    private Session SessionOf(int number) => graph.Sessions.Single(session => session.Number == number);
}
