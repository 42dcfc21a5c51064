using System.Buffers;
using System.Globalization;
using System.Text.Unicode;
using System.Web;
using Akka.Actor;
using Google.Protobuf;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.OpenApi;
using Rub.Actors;
using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Host.Api.Contracts;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Routes;

/// <summary>What the routes share: reading a request's parts, asking the fleet, and writing the answer.</summary>
internal static class RouteHelpers
{
    public const string Text = "text/plain; charset=utf-8", Pgm = "image/x-portable-graymap";
    public const string Binary = "application/octet-stream";

    public const int MaxPageSize = 200;

    private const int DefaultPageSize = 100;

    // Parsing more than this would hold one of the few threads that all requests, and a cluster's timers, need.
    private const int LargeBody = 64 * 1024, SmallDocument = 8 * 1024;

    // The server copies all that it is given, so a large answer is given in parts, each once the last has been sent.
    private const int AnswerPart = 64 * 1024;

    public static Parameter Across { get; } =
        new("across", JsonSchemaType.Integer, "Make the cells larger until a side has no more than so many.");

    public static IReadOnlyList<Parameter> Paging { get; } =
    [
        new("after", JsonSchemaType.String, "The last page's next."),
        new("limit", JsonSchemaType.Integer, $"At most {MaxPageSize}; {DefaultPageSize} otherwise."),
    ];

    extension(HttpContext context)
    {
        public FleetGateway Gateway => context.RequestServices.GetRequiredService<FleetGateway>();

        public string RobotId => context.PathName("id");

        public ListQuery Page => new()
        {
            After = context.Request.Query["after"].ToString(),
            Limit = int.Min(context.QueryNumber("limit") ?? DefaultPageSize, MaxPageSize),
        };

        /// <summary>An id or a name in the path. All have the rules of a robot's id.</summary>
        public string PathName(string part)
        {
            // The server leaves an escape that is no text as it stands, so %FF would name the robot of %25FF.
            var path = context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.Split('?')[0];
            Field.Body[part].Forbid(
                !Utf8.IsValid(HttpUtility.UrlDecodeToBytes(path)), "must be escaped as UTF-8, with %25 for a %");
            return Field.Body[part].RobotId((string)context.Request.RouteValues[part]!);
        }

        public Task<Reply> AskAsync(Request request)
        {
            request.Robot = context.RobotId;
            return context.Gateway.AskAsync(request, context.RequestAborted);
        }

        /// <summary>The saved map of the robot that a body names as <c>map</c>.</summary>
        /// <returns>
        /// Empty if there is none. Only what is created can tell whether that matters, since this may be a repeat.
        /// </returns>
        public async Task<ByteString> MapFileAsync(Identifier? source, ByteBudget.Lease lease)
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

        public async Task<T> ReadAsync<T>()
            where T : IMessage, new()
        {
            var json = await context.ReadBytesAsync();
            if (json.Length < LargeBody)
                return ApiJson.Read<T>(json);
            var system = context.RequestServices.GetRequiredService<ActorSystem>();
            return await Background.Run(system, () => ApiJson.Read<T>(json), RubConfig.LoadingDispatcher);
        }

        public async Task<byte[]> ReadBytesAsync()
        {
            var body = context.Request.BodyReader;
            while (true)
            {
                var read = await body.ReadAsync(context.RequestAborted);
                if (read.IsCompleted)
                {
                    var bytes = read.Buffer.ToArray();
                    body.AdvanceTo(read.Buffer.End);
                    return bytes;
                }
                body.AdvanceTo(read.Buffer.Start, read.Buffer.End);
            }
        }

        public Task WriteAsync(IMessage answer) => context.WriteAsync(ApiJson.Write(answer), "application/json");

        /// <summary>
        /// Answers with an encoded message as JSON. A large one takes long enough to write that it must not hold one of
        /// the threads that serve steps.
        /// </summary>
        public async Task WriteDocumentAsync(byte[] document, MessageParser parser, ByteBudget.Lease lease)
        {
            var system = context.RequestServices.GetRequiredService<ActorSystem>();
            var json = document.Length < SmallDocument ? ToJson() : await Background.Run(system, ToJson);
            lease.Resize(document.Length + json.Length);
            await context.WriteAsync(json, "application/json");

            byte[] ToJson() => ApiJson.Write(parser.ParseFrom(document));
        }

        /// <summary>A reader that takes nothing for the time of a request is cut off, which frees the answer.</summary>
        public async Task WriteAsync(ReadOnlyMemory<byte> content, string type)
        {
            context.Response.ContentType = type;
            context.Response.ContentLength = content.Length;
            var patience = context.RequestServices.GetRequiredService<FleetSettings>().RequestTimeout;
            using var stall = new CancellationTokenSource();
            await using var abort = stall.Token.Register(context.Abort);
            for (var start = 0; start < content.Length; start += AnswerPart)
            {
                stall.CancelAfter(patience);
                var part = content.Slice(start, int.Min(AnswerPart, content.Length - start));
                await context.Response.Body.WriteAsync(part, context.RequestAborted);
            }
        }

        public int? QueryNumber(string name, int max = int.MaxValue) =>
            context.Request.Query.TryGetValue(name, out var text) ? WholeNumber(text, name, 1, max) : null;

        public bool QueryFlag(string name)
        {
            if (!context.Request.Query.TryGetValue(name, out var text))
                return false;
            var value = Field.Body[name].OneOf(text.ToString().ToLowerInvariant(), ["true", "false", "1", "0", ""]);
            return value is not ("false" or "0");
        }
    }

    public static int WholeNumber(string? text, string name, int min, int max = int.MaxValue)
    {
        var isNumber = int.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var number);
        if (!isNumber || number < min || number > max)
            throw Field.Body[name].Refuse($"must be a whole number from {min} to {max}");
        return number;
    }
}
