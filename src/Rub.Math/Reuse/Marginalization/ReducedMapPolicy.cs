using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse.Anticipation;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>Chooses which poses stay as places, and which repeat one and leave.</summary>
internal sealed class ReducedMapPolicy
{
    /// <summary>
    /// So many of the newest poses are smoothed, reviewed and tracked from before any of them may leave.
    /// </summary>
    public const int Window = 32;

    /// <summary>So many are decided together, which takes one elimination.</summary>
    public const int Batch = 16;

    // A robot that has retained all until now goes through its past in parts, and answers in between.
    private const int LargestBatch = 512;

    /// <summary>In metres.</summary>
    public const double MapPoseRadius = 1.5;

    // In metres and radians. A pose that is known less well against a place may only seem to be there, after drift.
    private const double TiedShift = 0.1, TiedTurn = 0.05;

    // With so many at one place, a pose leaves whatever speaks for keeping it. That bounds the map.
    private const int Crowd = 4;

    // A pose that sees more would leave a marginal that costs more than the pose does.
    private const int MaxSightings = 32;

    // Of the late measurements that have been moved to one place, so many can still be retracted.
    private const int MaxMoved = 8;

    private readonly SlamState state;
    private readonly IRetentionHints guide;
    private readonly BayesTree tree;
    private readonly HashSet<long> unconfirmed;
    private SpatialGrid places;

    private ReducedMapPolicy(SlamState state, IRetentionHints guide)
    {
        this.guide = guide;
        this.state = state;
        tree = state.Belief.AsTree(state.PoseKey);
        places = state.MapPoses ?? IndexMapPoses(state.Belief, state.Horizon);
        unconfirmed = [.. state.Outliers.Unconfirmed.Select(id => id.Number)];
    }

    public static Reduction Choose(SlamState state, IRetentionHints guide)
    {
        var horizon = int.Min(
            int.Min(state.Step + 1 - Window, guide.OldestNeeded(state.Step)), state.Horizon + LargestBatch);
        return horizon - state.Horizon < Batch ? Reduction.None : new ReducedMapPolicy(state, guide).Choose(horizon);
    }

    /// <summary>Whether poses that a robot kept while it retained all are still waiting to be decided.</summary>
    public static bool HasBacklog(SlamState state) =>
        state.Options.Retain.IsMap && state.Step - state.Horizon > Window + Batch;

    public static SpatialGrid IndexMapPoses(Belief belief, int horizon) => SpatialGrid.OfPoses(MapPoseRadius)
        .With(
            belief,
            belief.Variables
                .Select(held => held.Key)
                .Where(key => key.IsPose && key.Index < horizon)
                .OrderBy(key => key.Index));

    private Reduction Choose(int horizon)
    {
        List<AnchoredPose> departures = [];
        HashSet<Key> neighbours = [];
        // Passing poses have left already, and a belief that a user has restored may lack some.
        var due = Enumerable.Range(state.Horizon, horizon - state.Horizon)
            .Select(step => Key.Pose(state.Space, step))
            .Where(tree.Contains);
        foreach (var pose in due)
        {
            LinearFactor[] factors = [.. tree.LinearFactorsOn(pose)];
            if (Depart(pose, factors) is { } departure)
            {
                departures.Add(departure);
                neighbours.UnionWith(factors.SelectMany(factor => factor.Keys));
            }
            else
                places = places.With(tree, [pose]);
        }
        var fleeting = neighbours.Where(key => key.IsLandmark && guide.IsTransient(key));
        var stepKeys = Reduction.StepKeysOf(
            departures.Select(departure => Key.Pose(state.Space, departure.Step)), tree);
        return new(horizon, [.. departures])
        {
            Others = [.. stepKeys, .. fleeting.Where(IsOutOfSight).OrderBy(key => key.Index)],
            Folded = [.. departures.Select(departure => departure.Anchor).Distinct().SelectMany(Surplus).Distinct()],
        };

        bool IsOutOfSight(Key landmark) =>
            tree.FactorsOn(landmark).OfType<LandmarkFactor>().All(seen => seen.Pose.Index < horizon);
    }

    /// <returns>Null if the pose stays.</returns>
    private AnchoredPose? Depart(Key pose, LinearFactor[] factors)
    {
        var point = tree.PointOf(pose);
        // The errors of offsets are not independent of the map's.
        // From the pose that holds the map, they would pass for knowledge of where all of it is.
        var near = places.Near(tree, point.Position, MapPoseRadius)
            ?.FindAll(place => place.Index > 0 && guide.Covers(place, pose, tree.PointOf(place).Between(point))) ?? [];
        var isCrowded = near.Count >= Crowd;
        var isNeeded = factors.Count(factor => factor.Source is LandmarkFactor) > MaxSightings
            || Array.Exists(factors, factor => unconfirmed.Contains(factor.Number) || factor.Source.IsTemporaryPrior);
        if (near.Count == 0 || (isNeeded && !isCrowded))
            return null;
        var best = near.OrderBy(place => place.Index).Select(place => OffsetFrom(place, pose)).MinBy(Looseness)!;
        return isCrowded || Looseness(best) <= 1 ? best : null;
    }

    private AnchoredPose OffsetFrom(Key place, Key pose)
    {
        var link = new RelativePoseFactor(
            place, pose, tree.PointOf(place).Between(tree.PointOf(pose)), Noise.Unit(pose.Dimension));
        var (_, covariance) = RowProjection.Of(tree, new LinearizationPoints(tree, []).Linearize([link]));
        return new(pose.Index, place.Index, tree.Estimate(place).Between(tree.Estimate(pose)), covariance);
    }

    /// <summary>Above 1, the pose is not tied to its anchor.</summary>
    private double Looseness(AnchoredPose departure)
    {
        int size = departure.Offset.Dimension, axes = state.Space.PointKind.Dimension;
        return Enumerable.Range(0, size)
            .Max(axis => double.Sqrt(departure.Covariance[axis * size + axis]) / (axis < axes ? TiedShift : TiedTurn));
    }

    private IEnumerable<FactorId> Surplus(int place) => tree.LinearFactorsOn(Key.Pose(state.Space, place))
        .Where(held => held.Source.Original is not null && held.Source.NewestStep < state.Horizon)
        .OrderByDescending(held => held.Number).Skip(MaxMoved).Select(held => held.Id);
}
