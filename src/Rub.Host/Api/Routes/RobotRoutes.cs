using Google.Protobuf;
using Microsoft.OpenApi;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Perception.Wire;
using static Rub.Host.Api.Routes.RouteHelpers;

namespace Rub.Host.Api.Routes;

/// <summary>
/// Everything under <c>/v1/robots</c>. Each route turns HTTP into one request to the gateway, and its reply back.
/// </summary>
internal static class RobotRoutes
{
    private const string Robots = "/v1/robots", Robot = Robots + "/{id}";
    private const string GeoJson = "application/geo+json";

    private static readonly Parameter
        Covariances = new("covariances", JsonSchemaType.Boolean, "Add the marginal covariances."),
        Closures = new("closures", JsonSchemaType.Boolean, "Add the accepted and the rejected loop closures."),
        Every = new("every", JsonSchemaType.Integer, "Give only every so many poses their covariance."),
        Last = new("last", JsonSchemaType.Integer, "Give only so many of the newest poses.");

    public static IReadOnlyList<ApiRoute> All { get; } =
    [
        new("GET", Robots, "list", "List the robots, in order of id.", ListAsync)
        {
            Answer = typeof(ListAnswer),
            Query = Paging,
        },
        new("PUT", Robot, "create", "Create a robot at step 0: 201, or 200 for the same body again.", CreateAsync)
        {
            Body = typeof(CreateBody),
            Answer = typeof(StepAnswer),
            Statuses = [200, 201],
        },
        new("GET", Robot, "status", "The newest pose, and the map's size.", StatusAsync)
        {
            Answer = typeof(StatusAnswer),
        },
        new("DELETE", Robot, "delete", "Remove a robot and its history.", DeleteAsync) { Statuses = [204] },
        new(
            "POST",
            Robot + "/plan",
            "plan",
            "Choose the next action towards a goal or to explore, and with scans the way there.",
            PlanAsync)
        {
            Body = typeof(PlanBody),
            Answer = typeof(PlanAnswer),
        },
        new("POST", Robot + "/intent", "intent", "Name the next action, so that its belief is ready.", IntendAsync)
        {
            Body = typeof(IntentBody),
            Answer = typeof(IntentAnswer),
        },
        new("PUT", Robot + "/steps/{n}", "step", "Take step n. It is answered once it is durable, and may be repeated.",
            StepAsync)
        {
            Body = typeof(StepBody),
            Answer = typeof(StepAnswer),
        },
        new(
            "PUT",
            Robot + "/amendments/{n}",
            "amend",
            "Add and retract observations, or change what is retained. As durable as a step.",
            AmendAsync)
        {
            Body = typeof(AmendmentBody),
            Answer = typeof(StepAnswer),
        },
        new("GET", Robot + "/landmarks", "landmarks", "The landmarks.", LandmarksAsync)
        {
            Answer = typeof(LandmarksAnswer),
            Query = [Covariances],
        },
        new("GET", Robot + "/map", "map", "All poses and landmarks, as of one step.", MapAsync)
        {
            Answer = typeof(MapAnswer),
            Query = [Covariances, Closures, Every, Last],
        },
        new(
            "GET",
            Robot + "/covariance",
            "covariance",
            "The joint covariance of some poses and then some landmarks, in the order asked.",
            CovarianceAsync)
        {
            Answer = typeof(CovarianceAnswer),
            Query = [CovarianceParameters.Poses, CovarianceParameters.Landmarks],
        },
        new("GET", Robot + "/rejected", "rejected", "The observations that are judged false at present.", RejectedAsync)
        {
            Answer = typeof(RejectedAnswer),
        },
        FileRoute("/trajectory.tum", "trajectory", "The trajectory in TUM format.", MapFormat.Tum, Text, Last),
        FileRoute(
            "/trajectory.geojson",
            "geoJson",
            "The trajectory and the landmarks on WGS 84, for a robot with a datum.",
            MapFormat.GeoJson,
            GeoJson,
            Last),
        FileRoute("/graph.g2o", "graph", "The factor graph in g2o format.", MapFormat.G2O, Text),
        new("GET", Robot + "/scan", "scan", "The newest scan's returns.", ScanAsync) { Answer = typeof(ScanAnswer) },
        new("GET", Robot + "/exploration", "exploration", "How far the robot has got with exploring.", ProgressAsync)
        {
            Answer = typeof(ProgressAnswer),
        },
        FileRoute("/map.pgm", "grid", "The occupancy grid, as Nav2's map server reads it.", MapFormat.Pgm, Pgm, Across),
        FileRoute("/map.yaml", "gridDescription", "Where the occupancy grid lies.", MapFormat.Yaml, Text, Across),
        FileRoute("/map.rub", "savedMap", "The saved map, for `rub replay --map`.", MapFormat.Saved, Binary),
        new(
            "GET",
            Robot + "/events",
            "events",
            "Steps, amendments, reviews and plans as they happen, resumed from Last-Event-ID.",
            EventStream.RunAsync)
        {
            ContentType = EventStream.ContentType,
            IsSubscription = true,
        },
    ];

    private static ApiRoute FileRoute(
        string path, string name, string summary, MapFormat format, string type, params Parameter[] query) =>
        new("GET", Robot + path, name, summary, context => FileAsync(context, format, type))
        {
            ContentType = type,
            Query = query,
        };

    private static async Task ListAsync(HttpContext context)
    {
        var request = new Request { List = context.Page };
        await context.WriteAsync((await context.Gateway.AskAsync(request, context.RequestAborted)).List);
    }

    private static async Task CreateAsync(HttpContext context)
    {
        var body = await context.ReadAsync<CreateBody>();
        // Both names must give one fingerprint, so that a repeat may use either. Stores have that of the older.
        if (body.Robust == LossNames.Gated)
            body.Robust = LossNames.Graduated;
        using var lease = context.Gateway.Answers.NewLease();
        var mapFile = await context.MapFileAsync(body.Map, lease);
        var reply = await context.AskAsync(new() { Create = body, MapFile = mapFile });
        if (reply.Created is not null)
        {
            context.Response.StatusCode = StatusCodes.Status201Created;
            context.Response.Headers.Location = $"{Robots}/{Uri.EscapeDataString(context.RobotId)}";
        }
        await context.WriteAsync(reply.Created ?? reply.Step);
    }

    private static async Task StatusAsync(HttpContext context) =>
        await context.WriteAsync((await context.AskAsync(new() { Status = new() })).Status);

    private static async Task ScanAsync(HttpContext context) =>
        await context.WriteAsync((await context.AskAsync(new() { Scan = new() })).Scan);

    private static async Task ProgressAsync(HttpContext context) =>
        await context.WriteAsync((await context.AskAsync(new() { Progress = new() })).Progress);

    private static async Task DeleteAsync(HttpContext context)
    {
        await context.AskAsync(new() { Delete = new() });
        context.Response.StatusCode = StatusCodes.Status204NoContent;
    }

    private static async Task PlanAsync(HttpContext context)
    {
        var reply = await context.AskAsync(new() { Plan = await context.ReadAsync<PlanBody>() });
        await context.WriteAsync(reply.Plan);
    }

    private static async Task IntendAsync(HttpContext context)
    {
        var reply = await context.AskAsync(new() { Intent = await context.ReadAsync<IntentBody>() });
        await context.WriteAsync(reply.Intent);
    }

    private static async Task StepAsync(HttpContext context)
    {
        var number = WholeNumber((string?)context.Request.RouteValues["n"], "n", 0);
        var step = new NumberedStep { Number = number, Body = await context.ReadAsync<StepBody>() };
        await context.WriteAsync((await context.AskAsync(new() { Step = step })).Step);
    }

    private static async Task AmendAsync(HttpContext context)
    {
        var number = WholeNumber((string?)context.Request.RouteValues["n"], "n", 1);
        var amendment = new NumberedAmendment { Number = number, Body = await context.ReadAsync<AmendmentBody>() };
        await context.WriteAsync((await context.AskAsync(new() { Amendment = amendment })).Step);
    }

    private static Task LandmarksAsync(HttpContext context) =>
        JsonAsync(context, MapFormat.Landmarks, LandmarksAnswer.Parser);

    private static Task MapAsync(HttpContext context) => JsonAsync(context, MapFormat.Whole, MapAnswer.Parser);

    private static Task RejectedAsync(HttpContext context) =>
        JsonAsync(context, MapFormat.Rejected, RejectedAnswer.Parser);

    private static async Task CovarianceAsync(HttpContext context)
    {
        var query = CovarianceParameters.Read(context.Request.QueryString);
        using var lease = context.Gateway.Answers.NewLease();
        var document = await context.Gateway.ReadCovarianceAsync(context.RobotId, query, lease, context.RequestAborted);
        await context.WriteDocumentAsync(document, CovarianceAnswer.Parser, lease);
    }

    private static async Task JsonAsync(HttpContext context, MapFormat format, MessageParser parser)
    {
        using var lease = context.Gateway.Answers.NewLease();
        await context.WriteDocumentAsync(await ReadMapAsync(context, format, lease), parser, lease);
    }

    private static async Task FileAsync(HttpContext context, MapFormat format, string type)
    {
        using var lease = context.Gateway.Answers.NewLease();
        await context.WriteAsync(await ReadMapAsync(context, format, lease), type);
    }

    private static async Task<byte[]> ReadMapAsync(HttpContext context, MapFormat format, ByteBudget.Lease lease)
    {
        var query = new MapQuery
        {
            Format = format,
            Covariances = context.QueryFlag(Covariances.Name),
            Closures = context.QueryFlag(Closures.Name),
            Every = context.QueryNumber(Every.Name) ?? 1,
            Last = context.QueryNumber(Last.Name) ?? 0,
            Across = context.QueryNumber(Across.Name) ?? 0,
        };
        return await context.Gateway.ReadMapAsync(context.RobotId, query, lease, context.RequestAborted);
    }
}
