using Akka.Actor;
using Google.Protobuf;
using Microsoft.OpenApi;
using Rub.Actors;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Host.Api.Contracts;

namespace Rub.Host.Api.Routes;

/// <summary>
/// Everything under <c>/v1</c>. Each route turns HTTP into one request to the gateway, and its reply back.
/// </summary>
internal static class RobotRoutes
{
    private const int DefaultPageSize = 100, MaxPageSize = 200;
    private const string Robots = "/v1/robots", Robot = Robots + "/{id}", Text = "text/plain; charset=utf-8";
    private const string Pgm = "image/x-portable-graymap", Binary = "application/octet-stream";
    private const string GeoJson = "application/geo+json";

    private static readonly Parameter
        Covariances = new("covariances", JsonSchemaType.Boolean, "Add the marginal covariances."),
        Closures = new("closures", JsonSchemaType.Boolean, "Add the accepted and the rejected loop closures."),
        Every = new("every", JsonSchemaType.Integer, "Give only every so many poses their covariance."),
        Last = new("last", JsonSchemaType.Integer, "Give only so many of the newest poses."),
        Across = new("across", JsonSchemaType.Integer, "Make the cells larger until a side has no more than so many.");

    public static IReadOnlyList<ApiRoute> All { get; } =
    [
        new("GET", Robots, "list", "List the robots, in order of id.", ListAsync)
        {
            Answer = typeof(ListAnswer),
            Query =
            [
                new("after", JsonSchemaType.String, "The last page's next."),
                new("limit", JsonSchemaType.Integer, $"At most {MaxPageSize}; {DefaultPageSize} otherwise."),
            ],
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
            "Choose the next action towards a goal, and with scans the way there.",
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
        var limit = int.Min(context.QueryNumber("limit") ?? DefaultPageSize, MaxPageSize);
        var request = new Request { List = new() { After = context.Request.Query["after"].ToString(), Limit = limit } };
        await context.WriteAsync((await context.Gateway.AskAsync(request, context.RequestAborted)).List);
    }

    private static async Task CreateAsync(HttpContext context)
    {
        var body = await context.ReadAsync<CreateBody>();
        // Both names must give one fingerprint, so that a repeat may use either. Stores have that of the older.
        if (body.Robust == LossNames.Gated)
            body.Robust = LossNames.Graduated;
        using var lease = context.Gateway.Answers.NewLease();
        var mapFile = await MapFileAsync(context, body.Map, lease);
        var reply = await context.AskAsync(new() { Create = body, MapFile = mapFile });
        if (reply.Created is not null)
        {
            context.Response.StatusCode = StatusCodes.Status201Created;
            context.Response.Headers.Location = $"{Robots}/{Uri.EscapeDataString(context.RobotId)}";
        }
        await context.WriteAsync(reply.Created ?? reply.Step);
    }

    /// <returns>
    /// Empty if there is none. Only the new robot can tell whether that matters, since the request may be a repeat.
    /// </returns>
    private static async Task<ByteString> MapFileAsync(HttpContext context, Identifier? source, ByteBudget.Lease lease)
    {
        if (source is null)
            return ByteString.Empty;
        try
        {
            var robot = Field.Body["map"].RobotId(source.Text);
            var query = new MapQuery { Format = MapFormat.Saved };
            return UnsafeByteOperations.UnsafeWrap(
                await context.Gateway.ReadMapAsync(robot, query, lease, context.RequestAborted));
        }
        catch (ProblemException refusal) when (refusal.Problem.Fault == Fault.NotFound)
        {
            return ByteString.Empty;
        }
    }

    private static async Task StatusAsync(HttpContext context) =>
        await context.WriteAsync((await context.AskAsync(new() { Status = new() })).Status);

    private static async Task ScanAsync(HttpContext context) =>
        await context.WriteAsync((await context.AskAsync(new() { Scan = new() })).Scan);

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
        var number = RouteHelpers.WholeNumber((string?)context.Request.RouteValues["n"], "n", 0);
        var step = new NumberedStep { Number = number, Body = await context.ReadAsync<StepBody>() };
        await context.WriteAsync((await context.AskAsync(new() { Step = step })).Step);
    }

    private static async Task AmendAsync(HttpContext context)
    {
        var number = RouteHelpers.WholeNumber((string?)context.Request.RouteValues["n"], "n", 1);
        var amendment = new NumberedAmendment { Number = number, Body = await context.ReadAsync<AmendmentBody>() };
        await context.WriteAsync((await context.AskAsync(new() { Amendment = amendment })).Step);
    }

    private static Task LandmarksAsync(HttpContext context) =>
        JsonAsync(context, MapFormat.Landmarks, LandmarksAnswer.Parser);

    private static Task MapAsync(HttpContext context) => JsonAsync(context, MapFormat.Whole, MapAnswer.Parser);

    private static Task RejectedAsync(HttpContext context) =>
        JsonAsync(context, MapFormat.Rejected, RejectedAnswer.Parser);

    /// <summary>
    /// A large map takes long enough to write that it must not hold one of the threads that serve steps.
    /// </summary>
    private static async Task JsonAsync(HttpContext context, MapFormat format, MessageParser parser)
    {
        using var lease = context.Gateway.Answers.NewLease();
        var document = await ReadMapAsync(context, format, lease);
        var system = context.RequestServices.GetRequiredService<ActorSystem>();
        var json = await Background.Run(system, () => ApiJson.Write(parser.ParseFrom(document)));
        lease.Resize(document.Length + json.Length);
        await context.WriteAsync(json, "application/json");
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
