using Rub.Actors.Wire;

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
            if (context.Response is { HasStarted: false, StatusCode: 404 or 405 } response)
                throw new HttpProblemException(response.StatusCode, response.StatusCode == StatusCodes.Status404NotFound
                    ? "there is no such route; /openapi/v1.json lists them"
                    : $"this route does not take {context.Request.Method}, only {response.Headers.Allow}");
        }
        catch (Exception error) when (context.RequestAborted.IsCancellationRequested
            && error is (OperationCanceledException or IOException))
        {
            // The caller has gone.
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
                BadHttpRequestException { StatusCode: StatusCodes.Status408RequestTimeout } stalled =>
                    new(stalled.StatusCode, "the body stalled, and nothing has changed; send the request again"),
                BadHttpRequestException bad => new(bad.StatusCode, bad.Message),
                _ => new(StatusCodes.Status500InternalServerError, "the service failed; its log has the cause"),
            });
        }
    });

    [LoggerMessage(LogLevel.Error, "A request failed")]
    private static partial void LogFailure(ILogger logger, Exception error);
}
