using System.Buffers;
using System.Text;
using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Host.Api.Contracts;

namespace Rub.Host.Api.Routes;

/// <summary>
/// A robot's server-sent events. The next page is asked for only when the subscriber has taken the last.
/// </summary>
internal static class EventStream
{
    public const string ContentType = "text/event-stream";

    private const string LastEventId = "Last-Event-ID";

    public static async Task RunAsync(HttpContext context)
    {
        var query = new EventsQuery { AtOnce = true };
        if (context.Request.Headers[LastEventId].ToString() is { Length: > 0 } last)
            query.After = RouteHelpers.WholeNumber(last, LastEventId, -1);
        var page = (await context.AskAsync(new() { Events = query })).Events;

        context.Response.ContentType = ContentType;
        // Tells nginx to pass each event on as it comes.
        context.Response.Headers["X-Accel-Buffering"] = "no";
        if (HttpMethods.IsHead(context.Request.Method))
            return;
        var stopping = context.RequestServices.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, stopping);
        var body = context.Response.BodyWriter;
        try
        {
            // If the robot is deleted or its store fails, the stream ends,
            // and a subscriber that comes back is told why.
            while (page is not null)
            {
                Write(body, page);
                await body.FlushAsync(ended.Token);
                var next = new Request { Robot = context.RobotId, Events = page.Next };
                page = (await context.Gateway.SendAsync(next, ended.Token)).Events;
            }
        }
        catch (OperationCanceledException) when (ended.IsCancellationRequested)
        {
        }
    }

    private static void Write(IBufferWriter<byte> body, EventPage page)
    {
        foreach (var step in page.Steps)
            Write(body, $"id: {step.Step}\nevent: step\n", step);
        if (page.Amendment is { } amendment)
            Write(body, "event: amendment\n", amendment);
        if (page.Review is { } review)
            Write(body, "event: review\n", review);
        if (page.Plan is { } plan)
            Write(body, "event: plan\n", plan);
        // A comment line keeps a quiet connection open.
        if (page is { Steps.Count: 0, Amendment: null, Review: null, Plan: null })
            body.Write(":\n\n"u8);
    }

    private static void Write(IBufferWriter<byte> body, string head, IMessage data)
    {
        Encoding.UTF8.GetBytes(head + "data: ", body);
        body.Write(ApiJson.Write(data));
        body.Write("\n\n"u8);
    }
}
