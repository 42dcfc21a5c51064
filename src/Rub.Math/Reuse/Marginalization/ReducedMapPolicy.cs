using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Reduction;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Anticipation;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// Keeps a reduced pose graph: chooses which poses stay as *map poses*, and which only revisit one and leave.
/// </summary>
internal sealed class ReducedMapPolicy
{
    /// <summary>
    /// So many of the newest poses are smoothed, reviewed and tracked from before any of them may leave.
    /// </summary>
    public const int Window = 32;

    /// <summary>So many are decided together, which takes one elimination.</summary>
    public const int Batch = 16;

    // A robot that has retained all until now goes through its past in parts, and answers in between.
    private const int MaxBatch = 512;

    /// <summary>In metres.</summary>
    public const double MapPoseRadius = 1.5;

    // In metres and radians. A pose that is known less well against a map pose may only seem to be there, after drift.
    private const double MaxTranslationSigma = 0.1, MaxRotationSigma = 0.05;

    // With so many map poses near it, a pose leaves whatever speaks for keeping it. That bounds the map.
    private const int MaxNearbyPoses = 4;

    // A pose that sees more would leave a marginal that costs more than the pose does.
    private const int MaxSightings = 32;

    // Of the late measurements on one map pose, or on one that has returned, so many can still be retracted.
    private const int MaxMoved = 8;

    private readonly SlamState state;
    private readonly IRetentionHints hints;
    private readonly BayesTree tree;
    private readonly HashSet<long> unconfirmed;
    private readonly HashSet<Key> gone = [];
    private SpatialGrid mapPoses;

    private ReducedMapPolicy(SlamState state, IRetentionHints hints)
    {
        this.hints = hints;
        this.state = state;
        tree = state.Belief.AsTree(state.PoseKey);
        mapPoses = state.MapPoses ?? IndexMapPoses(state.Belief, state.Horizon);
        unconfirmed = [.. state.Outliers.Unconfirmed.Select(id => id.Number)];
    }

    public static Reduction Choose(SlamState state, IRetentionHints hints)
    {
        var oldestKept = int.Min(state.Step + 1 - Window, hints.OldestNeeded(state.Step));
        var horizon = int.Min(oldestKept, state.Horizon + MaxBatch);
        return horizon - state.Horizon < Batch ? Reduction.None : new ReducedMapPolicy(state, hints).Choose(horizon);
    }

    /// <summary>Whether poses that a robot kept while it retained all are still waiting to be decided.</summary>
    public static bool HasBacklog(SlamState state) =>
        state.Options.Retain.IsMap && state.Step - state.Horizon > Window + Batch;

    public static SpatialGrid IndexMapPoses(Belief belief, int horizon)
    {
        // One that has returned is no anchor: others would return to it in turn, without end.
        var poses = belief.Variables.Select(held => held.Key)
            .Where(key => key.IsPose && key.Index < horizon && ReturnedPoses.OffsetFactorOf(belief, key) is null);
        return SpatialGrid.OfPoses(MapPoseRadius).With(belief, poses.OrderBy(key => key.Index));
    }

    private Reduction Choose(int horizon)
    {
        List<AnchoredPose> leaving = [];
        HashSet<Key> neighbours = [];
        // Poses that were no keyframes have left already, and a belief that a user has restored may lack some.
        var due = Enumerable.Range(state.Horizon, horizon - state.Horizon)
            .Select(step => Key.Pose(state.Space, step))
            .Where(tree.Contains);
        foreach (var pose in due)
        {
            LinearFactor[] factors = [.. tree.LinearFactorsOn(pose)];
            if (FindAnchor(pose, factors) is { } anchored)
            {
                leaving.Add(anchored);
                gone.Add(pose);
                neighbours.UnionWith(factors.SelectMany(factor => factor.Keys));
            }
            else
                mapPoses = mapPoses.With(tree, [pose]);
        }
        var transient = neighbours.Where(key => key.IsLandmark && hints.IsTransient(key));
        var stepKeys = Reduction.StepKeysOf(
            leaving.Select(anchored => Key.Pose(state.Space, anchored.Step)), tree);
        return new(horizon, [.. leaving])
        {
            Others = [.. stepKeys, .. transient.Where(IsOutOfSight).OrderBy(key => key.Index)],
            Folded = [.. leaving.Select(anchored => anchored.Anchor).Distinct().SelectMany(Surplus).Distinct()],
        };

        bool IsOutOfSight(Key landmark) =>
            tree.FactorsOn(landmark).OfType<LandmarkFactor>().All(seen => seen.Pose.Index < horizon);
    }

    /// <returns>Null if the pose stays.</returns>
    private AnchoredPose? FindAnchor(Key pose, LinearFactor[] factors)
    {
        var point = tree.PointOf(pose);
        // The errors of offsets are not independent of the map's. From the pose that holds the map, they would pass for
        // knowledge of where all of it is.
        var near = mapPoses.Near(tree, point.Position, MapPoseRadius) ?? [];
        near.RemoveAll(other => other.Index == 0 || !hints.Covers(other, pose, tree.PointOf(other).Between(point)));
        var isCrowded = near.Count >= MaxNearbyPoses;
        var isNeeded = factors.Count(factor => factor.Source is LandmarkFactor) > MaxSightings
            || Array.Exists(factors, factor => unconfirmed.Contains(factor.Number) || factor.Source.IsTemporaryPrior);
        if (near.Count == 0 || (isNeeded && !isCrowded) || MapsTooMuch(pose, factors))
            return null;
        var best = near.OrderBy(other => other.Index).Select(other => OffsetFrom(other, pose)).MinBy(RelativeSigma)!;
        return isCrowded || RelativeSigma(best) <= 1 ? best : null;
    }

    /// <summary>
    /// Whether a pose saw more than a marginal can hold, of landmarks that stay and that no map pose has seen as well.
    /// So many landmarks pay for one more pose, however crowded the place.
    /// </summary>
    private bool MapsTooMuch(Key pose, LinearFactor[] factors)
    {
        var redundant = new RedundantSightings(tree, other => other.Index < pose.Index && !gone.Contains(other));
        var lasting = factors.Except(redundant.Among(factors))
            .Where(factor => factor.Source is LandmarkFactor seen && !hints.IsTransient(seen.Landmark));
        return RedundantSightings.DimensionOf(lasting) > RedundantSightings.MaxLandmarksInMarginal;
    }

    private AnchoredPose OffsetFrom(Key mapPose, Key pose)
    {
        var link = new RelativePoseFactor(
            mapPose, pose, tree.PointOf(mapPose).Between(tree.PointOf(pose)), Noise.Unit(pose.Dimension));
        var (_, covariance) = RowProjection.Of(tree, new LinearizationPoints(tree, []).Linearize([link]));
        return new(pose.Index, mapPose.Index, tree.Estimate(mapPose).Between(tree.Estimate(pose)), covariance);
    }

    /// <summary>
    /// The offset's largest sigma over its limit. Above 1, the pose is not known to be at its anchor.
    /// </summary>
    private double RelativeSigma(AnchoredPose anchored)
    {
        var size = anchored.Offset.Dimension;
        var axes = state.Space.PointKind.Dimension;
        return Enumerable.Range(0, size).Max(axis =>
        {
            var limit = axis < axes ? MaxTranslationSigma : MaxRotationSigma;
            return double.Sqrt(anchored.Covariance[axis * size + axis]) / limit;
        });
    }

    private IEnumerable<FactorId> Surplus(int mapPose)
    {
        LinearFactor[] factors = [.. tree.LinearFactorsOn(Key.Pose(state.Space, mapPose))];
        var onReturned = factors.Where(ReturnedPoses.IsOffsetFactor)
            .Select(offset => offset.Keys[1])
            .OrderBy(pose => pose.Index)
            .Select(pose => tree.LinearFactorsOn(pose).Where(held => held.Number != MarginalFactor.Unnumbered));
        return onReturned.Prepend(factors.Where(held => held.Source.Original is not null)).SelectMany(OldestOf);
    }

    private IEnumerable<FactorId> OldestOf(IEnumerable<LinearFactor> late) => late
        .Where(held => held.Source.NewestStep < state.Horizon)
        .OrderByDescending(held => held.Number).Skip(MaxMoved).Select(held => held.Id);
}
