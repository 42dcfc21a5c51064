using Google.Protobuf;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;
using Rub.Perception.Persistence;
using Rub.Perception.Sites;
using Rub.Perception.Wire;

namespace Rub.Actors.Wire;

/// <summary>Checks the requests that make and change a site. A refusal is a <see cref="ProblemException"/>.</summary>
internal static class SiteDecoder
{
    // In bytes of memory. The moves of all the scans that a site can have take less.
    private const long MaxContributionMemory = 256 << 20;

    // In metres and radians: a pose that is stored and read again differs by less.
    private const double SamePose = 1e-9;

    // In the order of ZoneKind.
    public static ImmutableArray<string> ZoneKinds { get; } = ["keep-out", "wall", "free"];

    /// <summary>It takes a time that grows with the map.</summary>
    /// <param name="mapFile">See <see cref="Request.MapFile"/>.</param>
    public static Site Found(SiteBody body, ByteString mapFile)
    {
        var field = Field.Body["datum"];
        Geodetic? datum = body.Datum is null ? null : RigCodec.DecodeGeodetic(body.Datum, field, null);
        var map = FoundingMap(body, mapFile);
        var spec = new RobotSpec(Space.Planar) { Map = map, Rig = new() { Datum = datum } };
        return spec.DatumConflict is { } conflict ? throw field.Refuse(conflict) : Site.Found(map, datum);
    }

    /// <returns>Null if the site is as the request would leave it.</returns>
    public static SiteChange? ChangeOf(Request request, Site site, FleetSettings limits) => request switch
    {
        { Place: { } place } => ChangeOf(place, site, limits),
        { Zone: { } zone } => ChangeOf(zone, site, limits),
        { TakeBack: { } takeBack } => ChangeOf(takeBack, site),
        _ => throw new ProblemException(RefusalCode.UnknownRequest, "the request is from a newer version of Rub"),
    };

    /// <summary>It may come from another machine, so nothing in it is trusted.</summary>
    public static Contribution ContributionOf(ByteString encoded, Site site, FleetSettings limits)
    {
        var contribution = Parse(encoded);
        var robot = Field.Body["robot"].RobotId(contribution.Source.Robot);
        if (site.Contributors.Count >= limits.MaxRobots && !site.Contributors.ContainsKey(robot))
            throw new ProblemException(
                RefusalCode.TooManyRobots,
                $"the site has contributions of its limit of {limits.MaxRobots} robots; raise max-robots");
        return contribution;
    }

    public static ProblemException NoSuchPlace(string name) =>
        new(RefusalCode.NoSuchPlace, $"the site has no place '{name}'");

    public static ProblemException NoSuchZone(string name) =>
        new(RefusalCode.NoSuchZone, $"the site has no zone '{name}'");

    private static Contribution Parse(ByteString encoded)
    {
        try
        {
            using var bytes = new MemoryStream(encoded.ToByteArray());
            if (ParsedSize.Exceeds(bytes, StoredContribution.Descriptor, MaxContributionMemory))
                throw new InvalidDataException("it would take more memory than the limit");
            return StoredContribution.Parser.ParseFrom(encoded).Decode();
        }
        catch (Exception error) when (error is InvalidDataException or InvalidProtocolBufferException)
        {
            throw Field.Body.Refuse($"is no contribution: {error.Message}");
        }
    }

    private static SavedMap? FoundingMap(SiteBody body, ByteString mapFile)
    {
        const string OneTooMany = "is one too many: give one of map, grid and saved";
        var field = Field.Body;
        field["grid"].Forbid(body is { Map: not null, Grid: not null }, OneTooMany);
        field["saved"].Forbid(body.HasSaved && (body.Map is not null || body.Grid is not null), OneTooMany);
        if (body.Map is { } robot)
            return CreateDecoder.MapOf(robot.Text, mapFile);
        if (body.HasSaved)
            return Read("saved", () => MapFile.Read(new MemoryStream(body.Saved.ToByteArray()), "saved"));
        if (body.Grid is not { } grid)
            return null;
        var yaml = grid.HasYaml ? grid.Yaml : throw field["grid"]["yaml"].Missing();
        var image = grid.HasImage ? grid.Image : throw field["grid"]["image"].Missing();
        return Read("grid", () => MapFile.Import("grid", yaml, image.ToByteArray()));
    }

    private static SavedMap Read(string field, Func<SavedMap> read)
    {
        try
        {
            return read();
        }
        catch (InputException error)
        {
            throw Problem.OfField(RefusalCode.InvalidField, field, error.Message).ToException();
        }
    }

    private static PlaceChanged? ChangeOf(NamedPlace place, Site site, FleetSettings limits)
    {
        var exists = site.Places.TryGetValue(place.Name, out var old);
        if (place.Body is null)
            return exists ? new(place.Name, null) : throw NoSuchPlace(place.Name);
        var pose = Field.Body["pose"].Value(place.Body.Pose, ValueKind.Pose2).AsPose2();
        if (!exists && site.Places.Count >= limits.MaxPlaces)
            throw Full(RefusalCode.TooManyPlaces, limits.MaxPlaces, "places");
        return exists && old.IsNear(pose, SamePose, SamePose) ? null : new(place.Name, pose);
    }

    private static ZoneChanged? ChangeOf(NamedZone named, Site site, FleetSettings limits)
    {
        var old = site.Zones.GetValueOrDefault(named.Name);
        if (named.Body is null)
            return old is not null ? new(named.Name, null) : throw NoSuchZone(named.Name);
        var zone = ZoneOf(named.Body, limits);
        RequireNear(zone, named.Name, site);
        if (old is null && site.Zones.Count >= limits.MaxZones)
            throw Full(RefusalCode.TooManyZones, limits.MaxZones, "zones");
        return old?.Kind == zone.Kind && old.Polygon.SequenceEqual(zone.Polygon) ? null : new(named.Name, zone);
    }

    private static TakenBack? ChangeOf(TakeBack takeBack, Site site)
    {
        if (!site.Contributors.ContainsKey(takeBack.Robot))
            throw new ProblemException(
                RefusalCode.NoSuchContributor, $"the site has had no contribution of robot '{takeBack.Robot}'");
        Field.Body["since"].Forbid(takeBack.Since > site.Version, $"is later than the site's version {site.Version}");
        var hasAny = site.Scans.All.Any(scan => scan.Source.Robot == takeBack.Robot && scan.Version > takeBack.Since);
        return hasAny ? new(takeBack.Robot, takeBack.Since) : null;
    }

    private static Zone ZoneOf(ZoneBody body, FleetSettings limits)
    {
        var kind = Field.Body["kind"].OneOf(body.HasKind ? body.Kind : throw Field.Body["kind"].Missing(), ZoneKinds);
        var field = Field.Body["polygon"];
        var rows = body.Polygon ?? throw field.Missing();
        field.Forbid(rows.Count < 3, $"must have at least 3 corners, not {rows.Count}");
        field.LimitCount(rows.Count, limits.MaxCorners);
        ImmutableArray<Point2> corners =
            [.. rows.Select((row, i) => field[i].Numbers(row, 2)).Select(corner => new Point2(corner[0], corner[1]))];
        var across = corners.Max(one => corners.Max(other => (one - other).Length));
        field.Forbid(across == 0, "has all its corners in one point");
        field.Forbid(
            across > SavedMap.MaxExtent,
            $"is {across:N0} m across, and the limit is {SavedMap.MaxExtent:N0} m; its corners are in metres");
        return new((ZoneKind)ZoneKinds.IndexOf(kind), corners);
    }

    /// <summary>One mask covers the map and all zones, so a zone far away would make its cells too large.</summary>
    private static void RequireNear(Zone zone, string name, Site site)
    {
        var known = (site.Scans.Founding?.Scans ?? []).Select(scan => scan.Pose.Position)
            .Concat(site.Scans.All.Select(scan => scan.Pose.Position))
            .Concat(site.Zones.Remove(name).Values.Select(other => other.Polygon[0]));
        var distance = known.Min(point => (double?)(point - zone.Polygon[0]).Length) ?? 0;
        Field.Body["polygon"].Forbid(
            distance > SavedMap.MaxExtent,
            $"is {distance:N0} m from the rest of the site, and the limit is {SavedMap.MaxExtent:N0} m");
    }

    private static ProblemException Full(RefusalCode code, int limit, string kind) =>
        new(code, $"the site has its limit of {limit} {kind}; delete one or raise max-{kind}");
}
