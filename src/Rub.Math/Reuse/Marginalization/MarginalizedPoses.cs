using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>The poses that left at one step. Each is before its anchor, if that is among them.</summary>
internal sealed record MarginalizedBatch(int At, ImmutableArray<AnchoredPose> Poses);

/// <summary>The poses that have left a belief, as far back as they are remembered.</summary>
internal sealed class MarginalizedPoses
{
    private readonly PersistentArray<AnchoredPose> byStep;
    private readonly ImmutableQueue<MarginalizedBatch> inOrder;

    private MarginalizedPoses(PersistentArray<AnchoredPose> byStep, ImmutableQueue<MarginalizedBatch> inOrder)
    {
        this.byStep = byStep;
        this.inOrder = inOrder;
    }

    public static MarginalizedPoses None { get; } = new(default, []);

    /// <summary>The earliest first.</summary>
    public IEnumerable<MarginalizedBatch> Batches => inOrder;

    /// <inheritdoc cref="Batches"/>
    public IEnumerable<AnchoredPose> Poses => inOrder.SelectMany(batch => batch.Poses);

    public AnchoredPose? this[int step] => byStep[step];

    /// <summary>What is known of the held variables, and what follows from it for the poses that have left.</summary>
    /// <param name="poses">The earliest first.</param>
    public static IReadOnlyDictionary<Key, T> Propagate<T>(
        IEnumerable<AnchoredPose> poses,
        Space space,
        IReadOnlyDictionary<Key, T> held,
        Func<AnchoredPose, T, T> follow)
    {
        Dictionary<Key, T>? known = null;
        foreach (var anchored in poses.Reverse())
        {
            known ??= new(held);
            // A pose that has returned is held, or has left again since.
            var pose = Key.Pose(space, anchored.Step);
            if (!known.ContainsKey(pose))
                known.Add(pose, follow(anchored, known[Key.Pose(space, anchored.Anchor)]));
        }
        return known ?? held;
    }

    public MarginalizedPoses With(MarginalizedBatch batch)
    {
        var next = byStep;
        foreach (var anchored in batch.Poses)
            next = next.Set(anchored.Step, anchored, byStep);
        return batch.Poses.IsEmpty ? this : new(next, inOrder.Enqueue(batch));
    }

    /// <summary>
    /// Forgets by when poses left, not by their steps, so that no anchor is forgotten before what hangs on it.
    /// </summary>
    public MarginalizedPoses Since(int step)
    {
        var next = byStep;
        var rest = inOrder;
        while (!rest.IsEmpty && rest.Peek().At < step)
        {
            rest = rest.Dequeue(out var forgotten);
            // One that has returned and left again is in a later batch too.
            foreach (var anchored in forgotten.Poses.Where(pose => ReferenceEquals(byStep[pose.Step], pose)))
                next = next.Clear(anchored.Step, byStep);
        }
        return rest == inOrder ? this : new(next, rest);
    }

    /// <summary>A pose's estimate, be it held or not. Null if it is not remembered.</summary>
    public Value? Estimate(Key pose, Belief belief)
    {
        Stack<AnchoredPose> chain = [];
        while (!belief.Contains(pose))
        {
            if (this[pose.Index] is not { } anchored)
                return null;
            chain.Push(anchored);
            pose = pose.Family[anchored.Anchor];
        }
        return chain.Aggregate(belief.Estimate(pose), (anchor, anchored) => anchored.PoseGiven(anchor));
    }

    /// <summary>Roughly where a pose is, for the cost of a lookup. Null if it is not remembered.</summary>
    public Point3? RoughPosition(Key pose, Belief belief)
    {
        if (belief.Contains(pose))
            return belief.PointOf(pose).Position;
        if (this[pose.Index] is not { } anchored)
            return null;
        if (anchored.SmootherGain is { } smoother)
            return smoother.AnchorEstimate.Position;
        var anchor = pose.Family[anchored.Anchor];
        return belief.Contains(anchor) ? belief.PointOf(anchor).Position : null;
    }
}
