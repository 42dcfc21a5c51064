using System.Numerics;
using System.Runtime.CompilerServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Math.Reuse;

/// <summary>A prediction's factors, the motion first, indexed by the variable that each ties to the new pose.</summary>
internal sealed class PredictedFactors
{
    // A hash table of chains: a bucket's first factor, and each factor's next, as their numbers plus one.
    private readonly int[] buckets, next;

    // For a sighting: what the sensor would read at the linearisation points.
    private readonly Point3[] projections;
    private readonly Key pose;

    public PredictedFactors(LinearFactor[] factors, in LinearizationPoints points, Key newPose)
    {
        All = factors;
        pose = newPose;
        buckets = new int[BitOperations.RoundUpToPowerOf2((uint)(2 * factors.Length))];
        next = new int[factors.Length];
        projections = new Point3[factors.Length];
        for (var i = factors.Length - 1; i >= 0; i--)
        {
            ref var first = ref buckets[BucketOf(factors[i].Keys)];
            next[i] = first;
            first = i + 1;
            if (factors[i].Source is LandmarkFactor sighting)
                projections[i] = sighting.Project(points.PointOf(sighting.Pose), points.PointOf(sighting.Landmark));
        }
    }

    public LinearFactor[] All { get; }

    /// <summary>
    /// Linearises a sighting that was predicted but for its reading, which takes only a new right-hand side. Its
    /// variables must be at their predicted points.
    /// </summary>
    /// <param name="arrived">As <see cref="AssociationDiff.Arrived"/>, so far. It is given the real one.</param>
    /// <returns>The number of the predicted one, or −1.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int MatchSighting(LandmarkFactor real, long number, LinearFactor[] arrived, out LinearFactor? linear)
    {
        for (var at = buckets[BucketOf(real.KeyArray)] - 1; at >= 0; at = next[at] - 1)
        {
            var candidate = All[at];
            if (candidate.Source is not LandmarkFactor predicted || arrived[at] != candidate)
                continue;
            if (real.HasJacobianOf(predicted))
            {
                linear = candidate.WithReading(real, number, real.ErrorOf(projections[at]));
                arrived[at] = linear;
                return at;
            }
        }
        linear = null;
        return -1;
    }

    /// <summary>Finds an observation that is still awaited, and has the same variables and information.</summary>
    /// <param name="arrived">Is given the real one.</param>
    /// <returns>Its number, or −1.</returns>
    public int Match(LinearFactor real, LinearFactor[] arrived)
    {
        for (var at = buckets[BucketOf(real.Keys)] - 1; at >= 0; at = next[at] - 1)
        {
            var isAwaitedObservation = at > 0 && arrived[at] == All[at];
            if (isAwaitedObservation && real.InRowsOf(All[at]) is { } same)
            {
                arrived[at] = same;
                return at;
            }
        }
        return -1;
    }

    /// <summary>Variables are numbered as they come, so those in view together seldom share their low bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int BucketOf(Key[] keys) => (keys[0] == pose ? keys[^1] : keys[0]).Index & (buckets.Length - 1);
}
