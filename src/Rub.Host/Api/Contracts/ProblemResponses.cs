using Rub.Perception.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>Answers every error with an <see cref="HttpProblem"/>.</summary>
internal static partial class ProblemResponses
{
    public static Task WriteAsync(HttpContext context, HttpProblem problem)
    {
        if (problem.Status is StatusCodes.Status429TooManyRequests or StatusCodes.Status503ServiceUnavailable)
            context.Response.Headers.RetryAfter = "1";
        context.Response.StatusCode = problem.Status;
        return context.Response.WriteAsJsonAsync(problem, HttpProblem.Json, HttpProblem.ContentType);
    }

    public static void UseProblems(this WebApplication app) => app.Use(async (context, next) =>
    {
        try
        {
            await next(context);
            if (!context.Response.HasStarted && RoutingProblem(context) is { } problem)
                await WriteAsync(context, problem);
        }
        catch (Exception error) when (IsDisconnect(context, error))
        {
            context.Abort();
        }
        catch (Exception error) when (!context.Response.HasStarted)
        {
            if (error is not (ProblemException or HttpProblemException or BadHttpRequestException))
                LogFailure(app.Logger, error);
            await WriteAsync(context, error switch
            {
                ProblemException refusal => HttpProblem.Of(refusal.Problem),
                HttpProblemException refusal => refusal.Problem,
                BadHttpRequestException unreadable => HttpProblem.Of(unreadable),
                _ => HttpProblem.Of(HttpRefusalCode.InternalError, "the service failed; its log has the cause"),
            });
        }
    });

    /// <summary>Routing sets only a status, and writes no body.</summary>
    private static HttpProblem? RoutingProblem(HttpContext context) => context.Response.StatusCode switch
    {
        StatusCodes.Status404NotFound =>
            HttpProblem.Of(HttpRefusalCode.NoSuchRoute, "there is no such route; /openapi/v1.json lists them"),
        StatusCodes.Status405MethodNotAllowed => HttpProblem.Of(
            HttpRefusalCode.WrongMethod,
            $"this route does not take {context.Request.Method}, only {context.Response.Headers.Allow}"),
        _ => null,
    };

    private static bool IsDisconnect(HttpContext context, Exception error) =>
        context.RequestAborted.IsCancellationRequested && error is (OperationCanceledException or IOException);

    [LoggerMessage(LogLevel.Error, "A request failed")]
    private static partial void LogFailure(ILogger logger, Exception error);
}
