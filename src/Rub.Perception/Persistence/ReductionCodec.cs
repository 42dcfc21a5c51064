using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Perception.Persistence;

/// <summary>What leaves a belief, to and from the store.</summary>
internal static class ReductionCodec
{
    public static StoredReduction Encode(this Reduction reduction, GraphEncoder graph) => new()
    {
        Horizon = reduction.Horizon,
        Poses = { reduction.Poses.Select(Encode) },
        Others = { reduction.Others.Select(graph.EncodeKey) },
        Folded = { reduction.Folded.Select(graph.Encode) },
    };

    public static Reduction Decode(this StoredReduction stored, GraphDecoder graph, Space space) =>
        new(stored.Horizon, [.. stored.Poses.Select(pose => pose.Decode(space))])
        {
            Others = [.. stored.Others.Select(graph.Decode)],
            Folded = [.. stored.Folded.Select(graph.Decode)],
        };

    public static IEnumerable<StoredLeaving> Encode(this MarginalizedPoses poses) =>
        poses.Batches.Select(batch => new StoredLeaving { At = batch.At, Poses = { batch.Poses.Select(Encode) } });

    public static MarginalizedPoses Decode(this IEnumerable<StoredLeaving> stored, Space space) =>
        stored.Aggregate(
            MarginalizedPoses.None,
            (poses, batch) => poses.With(new(batch.At, [.. batch.Poses.Select(pose => pose.Decode(space))])));

    public static AnchoredPose Decode(this StoredDeparture stored, Space space)
    {
        var size = space.PoseKind.Dimension;
        var covariance = new double[size * size];
        for (var at = 0; at < covariance.Length; at++)
            covariance[at] = UpperTriangle.Entry(stored.Covariance, at / size, at % size);
        return new(stored.Step, stored.Anchor, Value.FromArray(space.PoseKind, [.. stored.Offset]), covariance)
        {
            SmootherGain = stored.Gain.Count == 0
                ? null
                : new(Value.FromArray(space.PoseKind, [.. stored.AnchorThen]), [.. stored.Gain]),
        };
    }

    /// <param name="stored">Empty in what was stored before robots had a choice.</param>
    public static Retention RetentionOf(string stored) => stored.Length == 0
        ? Retention.All
        : Retention.Parse(stored)
            ?? throw new InvalidDataException($"retaining '{stored}' is from a newer version of Rub");

    public static StoredDeparture Encode(this AnchoredPose pose)
    {
        var size = pose.Offset.Dimension;
        return new()
        {
            Step = pose.Step,
            Anchor = pose.Anchor,
            Offset = { pose.Offset.ToArray() },
            Covariance = { UpperTriangle.Of(size, (i, j) => pose.Covariance[i * size + j]) },
            AnchorThen = { pose.SmootherGain?.AnchorEstimate.ToArray() ?? [] },
            Gain = { pose.SmootherGain?.Gain ?? [] },
        };
    }
}
