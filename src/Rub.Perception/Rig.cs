using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception;

/// <summary>What a robot knows of its navigation sensors before it starts. All of it is optional.</summary>
public sealed record Rig
{
    /// <summary>Null if the robot has none.</summary>
    public Imu? Imu { get; init; }

    /// <summary>
    /// The map's origin, with its axes east, north and up. By default it is the saved map's, or the first GNSS fix.
    /// </summary>
    public Geodetic? Datum { get; init; }

    /// <summary>
    /// The beacons that are surveyed, by id. For a robot in the plane, Z is their height above its radio.
    /// </summary>
    public ImmutableDictionary<string, Point3> Beacons { get; init; } = ImmutableDictionary<string, Point3>.Empty;
}
