using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Sensors;

namespace Rub.Math.Reuse.Anticipation;

/// <summary>
/// The mapped landmarks that were well in view several times running, and were not seen: they have gone, or are not
/// recognised. A planner that counted on them would come back to them for ever.
/// </summary>
internal sealed class MissingLandmarks(ImmutableDictionary<Key, int> misses)
{
    private const int MaxMisses = 4;

    // In sensor ranges. An uncertain robot may be wrong about the edge of its view.
    private const double WellInView = 0.7;

    public static MissingLandmarks None { get; } = new(ImmutableDictionary<Key, int>.Empty);

    public bool Contains(Key landmark) => misses.GetValueOrDefault(landmark) == MaxMisses;

    public MissingLandmarks Without(Key[] landmarks) => misses.IsEmpty ? this : new(misses.RemoveRange(landmarks));

    public MissingLandmarks Learn(Amendment step, Belief belief, SpatialGrid landmarks, Sensor sensor)
    {
        var pose = belief.Estimate(step.Pose!.Value.Key);
        var seen = step.Added.OfType<LandmarkFactor>().Select(factor => factor.Landmark).ToHashSet();
        var next = misses.RemoveRange(seen);
        var radius = double.Lerp(sensor.MinRange, sensor.MaxRange, WellInView);
        foreach (var key in landmarks.Near(belief, pose.Position, radius) ?? [])
            if (!seen.Contains(key) && sensor.Sees(pose.ToLocal(belief.Estimate(key).Position)))
                next = next.SetItem(key, int.Min(MaxMisses, next.GetValueOrDefault(key) + 1));
        return next == misses ? this : new(next);
    }
}
