using Rub.Math.Geometry;
using Rub.Perception;

namespace Rub.Actors.Persistence;

/// <summary>What perception must remember across a restart. A snapshot holds the change from a new robot's front end.</summary>
internal static class FrontEndCodec
{
    /// <summary>Its size and its cost must follow the change, not the map.</summary>
    public static StoredFrontEnd Change(FrontEnd before, FrontEnd after)
    {
        var known = before.Landmarks.Count;
        return new() { LandmarkNames = { after.Landmarks.All.GetRange(known, after.Landmarks.Count - known) } };
    }

    public static FrontEnd Apply(FrontEnd before, StoredFrontEnd change, Space space) => before with
    {
        Landmarks = change.LandmarkNames.Aggregate(before.Landmarks, (names, name) => names.Add(name, space, out _)),
    };
}
