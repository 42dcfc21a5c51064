namespace Rub.Perception;

/// <summary>What perception has kept out of the belief.</summary>
/// <param name="HeldBack">Sightings that may yet become factors.</param>
/// <param name="Dropped">Sightings that never will.</param>
/// <param name="SuppliedSightings">Of both, those that the user supplied, and were not found in images.</param>
/// <param name="NamedLandmarks">Landmarks that the user named, and that are not in the map.</param>
internal readonly record struct LeftOut(long HeldBack, long Dropped, long SuppliedSightings, long NamedLandmarks);
