using Rub.Math.Factors;
using Rub.Math.Inference.Reduction;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>A mapped landmark that may repeat an older one.</summary>
internal sealed class DuplicateCandidate
{
    // One that has been seen more often is not taken for a duplicate, which bounds the work on it.
    private const int MaxSightings = 128;

    private readonly StepBuilder step;

    private DuplicateCandidate(StepBuilder step, Key key, LandmarkFactor[] factors)
    {
        this.step = step;
        Key = key;
        Factors = factors;
    }

    public Key Key { get; }

    /// <summary>All that the belief has on it but marginals, the oldest first.</summary>
    public LandmarkFactor[] Factors { get; }

    public HeldSighting Last => new(Factors[^1].Pose.Index, Factors[^1].Observation);

    /// <summary>Landmarks that were seen at the same step as it, and so are others.</summary>
    private HashSet<Key> SeenWith => field ??=
    [
        .. Factors.SelectMany(own => step.Prepared.Belief.FactorsOn(own.Pose)).Concat(IsSeenNow ? step.Factors : [])
            .OfType<LandmarkFactor>().Select(factor => factor.Landmark),
    ];

    private bool IsSeenNow => step.Factors.Exists(factor => factor.Keys.Contains(Key));

    /// <returns>
    /// Null if the landmark of this number has left the map, is named by the user, or is known too well.
    /// </returns>
    public static DuplicateCandidate? Of(StepBuilder step, int number)
    {
        var key = Key.Landmark(step.Prepared.Space, number);
        var belief = step.Prepared.Belief;
        if (!belief.Contains(key) || !GeneratedIds.IsAuto(step.Names[key]))
            return null;
        if (step.Given.Any(factor => factor.Keys.Contains(key)))
            return null;
        var factors = belief.FactorsOn(key).Where(one => one is not MarginalFactor).Take(MaxSightings + 1).ToArray();
        if (factors.Length is 0 or > MaxSightings || Array.Exists(factors, factor => factor is not LandmarkFactor))
            return null;
        return new(step, key, [.. factors.Cast<LandmarkFactor>().OrderBy(factor => factor.Pose.Index)]);
    }

    public bool MayDuplicate(KnownLandmark other) => other.Anchor.Index < Key.Index && !SeenWith.Contains(other.Anchor);
}
