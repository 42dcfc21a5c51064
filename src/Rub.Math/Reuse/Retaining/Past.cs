using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Retaining;

/// <summary>The poses that left at one step. Each is before its anchor, if that is among them.</summary>
internal sealed record Leaving(int At, ImmutableArray<Departure> Poses);

/// <summary>The poses that have left a belief, as far back as they are remembered.</summary>
internal sealed class Past
{
    private readonly PersistentArray<Departure> byStep;
    private readonly ImmutableQueue<Leaving> inOrder;

    private Past(PersistentArray<Departure> byStep, ImmutableQueue<Leaving> inOrder) => (this.byStep, this.inOrder) = (byStep, inOrder);

    public static Past None { get; } = new(default, []);

    /// <summary>The earliest first.</summary>
    public IEnumerable<Leaving> Leavings => inOrder;

    /// <inheritdoc cref="Leavings"/>
    public IEnumerable<Departure> Departures => inOrder.SelectMany(leaving => leaving.Poses);

    public Departure? this[int step] => byStep[step];

    /// <summary>What is known of the held variables, and what follows from it for the poses that have left.</summary>
    /// <param name="departures">The earliest first.</param>
    public static IReadOnlyDictionary<Key, T> Trace<T>(
        IEnumerable<Departure> departures, Space space, IReadOnlyDictionary<Key, T> held, Func<Departure, T, T> follow)
    {
        Dictionary<Key, T>? known = null;
        foreach (var departure in departures.Reverse())
        {
            known ??= new(held);
            known[Key.Pose(space, departure.Step)] = follow(departure, known[Key.Pose(space, departure.Anchor)]);
        }
        return known ?? held;
    }

    public Past With(Leaving leaving)
    {
        var next = byStep;
        foreach (var departure in leaving.Poses)
            next = next.Set(departure.Step, departure, byStep);
        return leaving.Poses.IsEmpty ? this : new(next, inOrder.Enqueue(leaving));
    }

    /// <summary>Forgets by when poses left, not by their steps, so that no anchor is forgotten before what hangs on it.</summary>
    public Past Since(int step)
    {
        var (next, rest) = (byStep, inOrder);
        while (!rest.IsEmpty && rest.Peek().At < step)
        {
            rest = rest.Dequeue(out var forgotten);
            foreach (var departure in forgotten.Poses)
                next = next.Clear(departure.Step, byStep);
        }
        return rest == inOrder ? this : new(next, rest);
    }

    /// <summary>A pose's estimate, be it held or not. Null if it is not remembered.</summary>
    public Value? Estimate(Key pose, Belief belief)
    {
        Stack<Departure> chain = [];
        for (; !belief.Contains(pose); pose = pose.Family[chain.Peek().Anchor])
            if (this[pose.Index] is { } departure)
                chain.Push(departure);
            else
                return null;
        return chain.Aggregate(belief.Estimate(pose), (anchor, departure) => departure.PoseGiven(anchor));
    }

    /// <summary>Roughly where a pose is, for the cost of a lookup. Null if it is not remembered.</summary>
    public Point3? Near(Key pose, Belief belief) =>
        belief.Contains(pose) ? belief.PointOf(pose).Position
        : this[pose.Index] is not { } departure ? null
        : departure.Pull is { } pull ? pull.AnchorThen.Position
        : belief.Contains(pose.Family[departure.Anchor]) ? belief.PointOf(pose.Family[departure.Anchor]).Position
        : null;
}
