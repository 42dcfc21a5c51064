using System.Globalization;
using Google.Protobuf;
using Microsoft.OpenApi;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Perception.Wire;
using static Rub.Host.Api.Routes.RouteHelpers;

namespace Rub.Host.Api.Routes;

/// <summary>Everything under <c>/v1/sites</c>.</summary>
internal static class SiteRoutes
{
    public const string Protobuf = "application/x-protobuf";

    private const string Sites = "/v1/sites", Site = Sites + "/{id}";
    private const string Place = Site + "/places/{name}", Zone = Site + "/zones/{name}";

    private static readonly Parameter
        Since = new("since", JsonSchemaType.Integer, "Take back only what the site took after this version."),
        After = new("after", JsonSchemaType.String, "The cursor of the last answer. Without it, the whole site."),
        Wait = new("wait", JsonSchemaType.Boolean, "If there is no change, wait some seconds for one.");

    public static IReadOnlyList<ApiRoute> All { get; } = [.. Routes().Select(route => route with { Tag = "Sites" })];

    private static ApiRoute[] Routes() =>
    [
        new("GET", Sites, "listSites", "List the sites, in order of id.", ListAsync)
        {
            Answer = typeof(SitesAnswer),
            Query = Paging,
        },
        new("PUT", Site, "createSite", "Create a site: 201, or 200 for the same body again.", CreateAsync)
        {
            Body = typeof(SiteBody),
            Answer = typeof(VersionAnswer),
            Statuses = [200, 201],
        },
        new("GET", Site, "site", "Its version, robots, counts and contributors.", StatusAsync)
        {
            Answer = typeof(SiteAnswer),
        },
        Removal(Site, "deleteSite", "Remove a site. Its robots work on.", _ => new() { Delete = new() }),
        FileRoute("/map.pgm", "siteGrid", "The occupancy grid, with walls and free zones.", SiteDocument.Pgm, Pgm),
        FileRoute("/map.yaml", "siteGridDescription", "Where the occupancy grid lies.", SiteDocument.Yaml, Text),
        FileRoute("/map.rub", "siteSavedMap", "The saved map.", SiteDocument.Saved, Binary) with { Query = [] },
        FileRoute("/keepout.pgm", "mask", "The mask for Nav2's keep-out filter.", SiteDocument.MaskPgm, Pgm),
        FileRoute("/keepout.yaml", "maskDescription", "Where the mask lies.", SiteDocument.MaskYaml, Text),
        new("GET", Site + "/places", "places", "All places, in order of name.", PlacesAsync)
        {
            Answer = typeof(PlacesAnswer),
        },
        new("PUT", Place, "putPlace", "Name a pose: 201 for a new name, or else 200.", PutPlaceAsync)
        {
            Body = typeof(PlaceBody),
            Answer = typeof(PlaceAnswer),
            Statuses = [200, 201],
        },
        new("GET", Place, "place", "One place.", PlaceAsync) { Answer = typeof(PlaceAnswer) },
        Removal(Place, "deletePlace", "Remove a place.", context => new() { Place = new() { Name = NameOf(context) } }),
        new("GET", Site + "/zones", "zones", "All zones, in order of name.", ZonesAsync)
        {
            Answer = typeof(ZonesAnswer),
        },
        new("PUT", Zone, "putZone", "Mark a part of the floor: 201 for a new name, or else 200.", PutZoneAsync)
        {
            Body = typeof(ZoneBody),
            Answer = typeof(ZoneAnswer),
            Statuses = [200, 201],
        },
        new("GET", Zone, "zone", "One zone.", ZoneAsync) { Answer = typeof(ZoneAnswer) },
        Removal(Zone, "deleteZone", "Remove a zone.", context => new() { Zone = new() { Name = NameOf(context) } }),
        Removal(Site + "/contributions/{robot}", "takeBack", "Take back what a robot added.", TakeBackOf) with
        {
            Query = [Since],
        },
        new("POST", Site + "/contributions", "contribute", "For another Rub: have scans judged.", ContributeAsync)
        {
            Body = typeof(Stream),
            BodyContentType = Protobuf,
            Answer = typeof(VersionAnswer),
        },
        new("GET", Site + "/changes", "changes", "For another Rub: what its replica lacks.", ChangesAsync)
        {
            ContentType = Protobuf,
            Query = [After, Wait],
            IsSubscription = true,
        },
    ];

    private static ApiRoute FileRoute(string path, string name, string summary, SiteDocument document, string type)
    {
        return new("GET", Site + path, name, summary, HandleAsync) { ContentType = type, Query = [Across] };

        Task HandleAsync(HttpContext context) =>
            FileAsync(context, new() { Document = document, Across = context.QueryNumber(Across.Name) ?? 0 }, type);
    }

    private static ApiRoute Removal(string pattern, string name, string summary, Func<HttpContext, Request> requestOf)
    {
        return new("DELETE", pattern, name, summary, HandleAsync) { Statuses = [204] };

        async Task HandleAsync(HttpContext context)
        {
            await AskAsync(context, requestOf(context));
            context.Response.StatusCode = StatusCodes.Status204NoContent;
        }
    }

    private static string SiteOf(HttpContext context) => context.PathName("id");

    private static string NameOf(HttpContext context) => context.PathName("name");

    private static Request TakeBackOf(HttpContext context)
    {
        var since = 0L;
        if (context.Request.Query.TryGetValue(Since.Name, out var text))
            Field.Body[Since.Name].Forbid(
                !long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out since),
                "must be a version of the site: a whole number from 0 up");
        return new() { TakeBack = new() { Robot = context.PathName("robot"), Since = since } };
    }

    private static async Task ListAsync(HttpContext context)
    {
        var reply = await context.Gateway.AskAsync(new() { ListSites = context.Page }, context.RequestAborted);
        await context.WriteAsync(reply.Sites);
    }

    private static async Task CreateAsync(HttpContext context)
    {
        var body = await context.ReadAsync<SiteBody>();
        using var lease = context.Gateway.Answers.NewLease();
        var mapFile = await context.MapFileAsync(body.Map, lease);
        var change = await ChangeAsync(context, new() { Found = body, MapFile = mapFile });
        if (change.IsNew)
            context.Response.Headers.Location = $"{Sites}/{Uri.EscapeDataString(SiteOf(context))}";
        await context.WriteAsync(new VersionAnswer { Version = change.Version });
    }

    private static async Task StatusAsync(HttpContext context)
    {
        var status = SiteAnswer.Parser.ParseFrom(
            await ReadAsync(context, new() { Document = SiteDocument.Status }, lease: null));
        ListAnswer? page = null;
        do
        {
            var query = new ListQuery { After = page?.Next ?? "", Limit = MaxPageSize };
            page = (await AskAsync(context, new() { List = query })).List;
            status.Robots.Add(page.Robots.Select(robot => robot.Id));
        }
        while (page.HasNext);
        await context.WriteAsync(status);
    }

    private static Task PlacesAsync(HttpContext context) =>
        JsonAsync(context, new() { Document = SiteDocument.Places }, PlacesAnswer.Parser);

    private static Task PlaceAsync(HttpContext context) =>
        JsonAsync(context, new() { Document = SiteDocument.Places, Name = NameOf(context) }, PlaceAnswer.Parser);

    private static async Task PutPlaceAsync(HttpContext context)
    {
        var place = new NamedPlace { Name = NameOf(context), Body = await context.ReadAsync<PlaceBody>() };
        var change = await ChangeAsync(context, new() { Place = place });
        await context.WriteAsync(new PlaceAnswer { Name = place.Name, Pose = change.Pose, Version = change.Version });
    }

    private static Task ZonesAsync(HttpContext context) =>
        JsonAsync(context, new() { Document = SiteDocument.Zones }, ZonesAnswer.Parser);

    private static Task ZoneAsync(HttpContext context) =>
        JsonAsync(context, new() { Document = SiteDocument.Zones, Name = NameOf(context) }, ZoneAnswer.Parser);

    private static async Task PutZoneAsync(HttpContext context)
    {
        var name = NameOf(context);
        var body = await context.ReadAsync<ZoneBody>();
        var change = await ChangeAsync(context, new() { Zone = new() { Name = name, Body = body } });
        await context.WriteAsync(
            new ZoneAnswer { Name = name, Kind = body.Kind, Polygon = body.Polygon, Version = change.Version });
    }

    private static async Task ContributeAsync(HttpContext context)
    {
        var contribution = UnsafeByteOperations.UnsafeWrap(await context.ReadBytesAsync());
        var change = await ChangeAsync(context, new() { Contribution = contribution });
        await context.WriteAsync(new VersionAnswer { Version = change.Version });
    }

    private static Task ChangesAsync(HttpContext context)
    {
        var query = new SiteQuery { Document = SiteDocument.Changes, Wait = context.QueryFlag(Wait.Name) };
        if (context.Request.Query.TryGetValue(After.Name, out var text))
            query.After = SiteCursor.FromText(text.ToString())
                ?? throw Field.Body[After.Name].Refuse("must be a cursor, as INCARNATION-VERSION-STAMP");
        return FileAsync(context, query, Protobuf);
    }

    private static Task<Reply> AskAsync(HttpContext context, Request request)
    {
        request.Site = SiteOf(context);
        return context.Gateway.AskAsync(request, context.RequestAborted);
    }

    private static async Task<SiteChangeReply> ChangeAsync(HttpContext context, Request request)
    {
        var change = (await AskAsync(context, request)).SiteChange;
        if (change.IsNew)
            context.Response.StatusCode = StatusCodes.Status201Created;
        return change;
    }

    private static Task<byte[]> ReadAsync(HttpContext context, SiteQuery query, ByteBudget.Lease? lease) =>
        context.Gateway.ReadSiteAsync(SiteOf(context), query, lease, context.RequestAborted);

    private static async Task JsonAsync(HttpContext context, SiteQuery query, MessageParser parser)
    {
        using var lease = context.Gateway.Answers.NewLease();
        await context.WriteDocumentAsync(await ReadAsync(context, query, lease), parser, lease);
    }

    private static async Task FileAsync(HttpContext context, SiteQuery query, string type)
    {
        using var lease = context.Gateway.Answers.NewLease();
        await context.WriteAsync(await ReadAsync(context, query, lease), type);
    }
}
