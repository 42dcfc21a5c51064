using Google.Protobuf;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Wire;

/// <summary>What a site says of itself, its places and its zones.</summary>
internal static class SiteAnswers
{
    /// <exception cref="ProblemException">The query names what is not there.</exception>
    public static IMessage Of(SiteQuery query, Site site) => query switch
    {
        { Document: SiteDocument.Places, HasName: true } => OnePlace(query.Name, site),
        { Document: SiteDocument.Zones, HasName: true } => OneZone(query.Name, site),
        { Document: SiteDocument.Places } => new PlacesAnswer
        {
            Version = site.Version,
            Places = { site.Places.Select(place => Of(place.Key, place.Value)) },
        },
        { Document: SiteDocument.Zones } => new ZonesAnswer
        {
            Version = site.Version,
            Zones = { site.Zones.Select(zone => Of(zone.Key, zone.Value)) },
        },
        _ => StatusOf(site),
    };

    private static SiteAnswer StatusOf(Site site) => new()
    {
        Version = site.Version,
        Scans = site.ScanCount,
        Places = site.Places.Count,
        Zones = site.Zones.Count,
        Contributors = { site.Contributors.Select(one => Of(one.Key, one.Value)) },
        Datum = RigCodec.Encode(site.Datum),
    };

    private static PlaceAnswer OnePlace(string name, Site site)
    {
        var answer = site.Places.TryGetValue(name, out var pose) ? Of(name, pose) : throw SiteDecoder.NoSuchPlace(name);
        answer.Version = site.Version;
        return answer;
    }

    private static ZoneAnswer OneZone(string name, Site site)
    {
        var answer = Of(name, site.Zones.GetValueOrDefault(name) ?? throw SiteDecoder.NoSuchZone(name));
        answer.Version = site.Version;
        return answer;
    }

    private static PlaceAnswer Of(string name, Pose2 pose) => new() { Name = name, Pose = Vector.Of(pose) };

    private static ZoneAnswer Of(string name, Zone zone) => new()
    {
        Name = name,
        Kind = SiteDecoder.ZoneKinds[(int)zone.Kind],
        Polygon = new() { Items = { zone.Polygon.Select(corner => Vector.Of([corner.X, corner.Y])) } },
    };

    private static ContributorAnswer Of(string robot, Contributor contributor)
    {
        var answer = new ContributorAnswer
        {
            Robot = robot,
            LastStep = contributor.LastStep,
            Accepted = contributor.Accepted,
            Refused = contributor.Refused,
        };
        if (contributor.LastRefusal is { } refusal)
            answer.LastRefusal = refusal;
        return answer;
    }
}
