using System.Diagnostics;
using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Host.Api.Contracts;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Mapping;
using Rub.Perception.Persistence;
using Rub.Perception.Simulation;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Benchmarks.Faults;

/// <summary>
/// Creates a site that nobody else changes, and sends it places, zones and contributions in turn. Each is new, so the
/// site's version counts them.
/// </summary>
internal sealed class SiteEditor(int seed, TestbedNode[] nodes, Stopwatch clock) : InsistentCaller(seed, nodes, clock)
{
    private const string Route = "v1/sites/depot", Robot = "remote";

    // A long run must stay within the limit of zones.
    private const int RequestsAZone = 16;

    private static readonly ImmutableArray<PosedScan> Scans = LaserDrive.Toy().Steps
        .Aggregate(new Robot(new(Space.Planar)), (robot, step) => robot.Step(step.Frame).Robot)
        .BuildMap().Scans;

    private enum Kind
    {
        Place,
        Zone,
        Contribution,
    }

    /// <summary>The site as a new replica gets it.</summary>
    public static async Task<Site> FetchAsync(HttpClient http, string route) =>
        SiteCopy.After(null, SiteUpdate.Parser.ParseFrom(await http.GetByteArrayAsync($"{route}/changes"))).Site;

    public async Task<Audit[]> AuditAsync()
    {
        var site = await FetchAsync(Http, Route);
        var sent = Enumerable.Range(1, Count - 1).ToLookup(KindOf);
        var places = sent[Kind.Place].Count(number => site.Places.GetValueOrDefault($"{number}").X == number);
        var zones = sent[Kind.Zone].Count(
            number => site.Zones.GetValueOrDefault($"{number}")?.Polygon.SequenceEqual(PolygonOf(number)) ?? false);
        var contributor = site.Contributors[Robot];
        var judged = contributor.Accepted + contributor.Refused;
        var named = sent[Kind.Place].Count() + sent[Kind.Zone].Count();
        var contributions = sent[Kind.Contribution].Count();
        var missing = contributions - judged;
        return
        [
            new("places and zones", named, named - places - zones, site.Version - 1 - judged - places - zones),
            new("contributions", contributions, long.Max(0, missing), long.Max(0, -missing)),
        ];
    }

    protected override (HttpMethod, string, byte[]) RequestOf(int number) => KindOf(number) switch
    {
        _ when number == 0 => (HttpMethod.Put, Route, ApiJson.Write(new SiteBody())),
        Kind.Place => (HttpMethod.Put, $"{Route}/places/{number}", ApiJson.Write(PlaceOf(number))),
        Kind.Zone => (HttpMethod.Put, $"{Route}/zones/{number}", ApiJson.Write(ZoneOf(number))),
        _ => (HttpMethod.Post, $"{Route}/contributions", ContributionOf(number).Encode().ToByteArray()),
    };

    private static Kind KindOf(int number)
    {
        if (number % 2 == 1)
            return Kind.Contribution;
        return number % RequestsAZone == 0 ? Kind.Zone : Kind.Place;
    }

    private static Point2[] PolygonOf(int number) => [new(0, 0), new(1, 0), new(1, 1 + number / 1000.0)];

    private static PlaceBody PlaceOf(int number) => new() { Pose = Vector.Of([number, 0, 0]) };

    private static ZoneBody ZoneOf(int number) => new()
    {
        Kind = "keep-out",
        Polygon = new() { Items = { PolygonOf(number).Select(corner => Vector.Of([corner.X, corner.Y])) } },
    };

    private static Contribution ContributionOf(int number) =>
        new(new(Robot, 1), [new(number, number, Scans[number / 2 % Scans.Length])]);
}
