using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>One feature, followed from frame to frame.</summary>
/// <param name="FirstStep">With <paramref name="FirstFeature"/>, where it began, which names its landmark.</param>
/// <param name="Held">Its sightings so far, until they enter the map.</param>
internal sealed record FeatureTrack(int FirstStep, int FirstFeature, ImmutableArray<HeldSighting> Held)
{
    /// <summary>Null until it is in the map.</summary>
    public string? Landmark { get; init; }
}
