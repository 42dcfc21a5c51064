using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds;

/// <summary>What perception has kept out of the belief.</summary>
/// <param name="HeldBack">Sightings that may yet become factors.</param>
/// <param name="Dropped">Sightings that never will.</param>
/// <param name="SuppliedSightings">Of both, those that the user supplied, and were not found in images.</param>
/// <param name="NamedLandmarks">Landmarks that the user named, and that are not in the map.</param>
internal readonly record struct LeftOut(long HeldBack, long Dropped, long SuppliedSightings, long NamedLandmarks);

/// <summary>How many sightings of each kind have come, and how many factors were made of them.</summary>
/// <param name="Selects">Whether any was of a kind that may be left out.</param>
internal readonly record struct SightingCounts(long Named, long Nameless, long Features, long Factors, bool Selects)
{
    /// <param name="heldFeatures">Sightings that wait in the images' tracks.</param>
    public LeftOut LeftOut(HeldTracks held, int heldFeatures)
    {
        var unused = Named + Nameless + Features - Factors;
        var waiting = heldFeatures + held.All.Values.Sum(track => track.Length);
        // Tracks that were held before a restart are not in this count.
        var dropped = long.Max(0, unused - waiting);
        return new(
            waiting,
            dropped,
            Features == 0 ? unused : 0,
            Nameless + Features == 0 ? held.All.Count + held.Abandoned : 0);
    }
}
