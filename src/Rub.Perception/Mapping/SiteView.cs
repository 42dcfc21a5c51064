using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>One version of a site, as a robot in it reads it. It is immutable.</summary>
/// <param name="Map">Null while the site has no scans but this robot's own.</param>
internal sealed record SiteView(
    long Version,
    SavedMap? Map,
    ImmutableSortedDictionary<string, Pose2> Places,
    ImmutableSortedDictionary<string, Zone> Zones)
{
    /// <summary>What a robot has until its site has answered.</summary>
    public static SiteView Unknown { get; } = new(
        0,
        null,
        ImmutableSortedDictionary.Create<string, Pose2>(StringComparer.Ordinal),
        ImmutableSortedDictionary.Create<string, Zone>(StringComparer.Ordinal));

    /// <summary>
    /// The version at which scans last moved or were taken back. Since then the map has only gained newer scans and
    /// dropped those that they replace, so a grid of it can be brought up to date without being drawn anew.
    /// </summary>
    public long RedrawnAt { get; init; }

    /// <summary>Where the other robots were that have sent scans of late. It is found when it is asked for.</summary>
    public IEnumerable<Point2> Peers { get; init; } = [];
}
