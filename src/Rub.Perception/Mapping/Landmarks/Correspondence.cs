using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>A camera's reading from the newest pose, with what is known of its landmark.</summary>
/// <param name="MapPoint">Where the map has it, if it does.</param>
/// <param name="Earlier">A camera's sightings of it that are held back, the oldest first.</param>
internal readonly record struct Correspondence(
    Observation Observation, Point3? MapPoint, ImmutableArray<HeldSighting> Earlier)
{
    private const double InlierSigmas = 3;

    /// <summary>Whether it is mapped, and seen about where this pose expects it.</summary>
    public bool IsInlier(in Pose3 pose, double sigmas = InlierSigmas)
    {
        if (MapPoint is not { } point)
            return false;
        var local = pose.ToLocal(point);
        return Observation.Model.CanSee(local) && Observation.WhitenedError(local, out _).Length <= sigmas;
    }
}
