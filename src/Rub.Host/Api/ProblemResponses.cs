using System.Net;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.WebUtilities;
using Rub.Actors.Wire;

namespace Rub.Host.Api;

/// <summary>Every error as RFC 9457 problem details.</summary>
internal static partial class ProblemResponses
{
    public const string ContentType = "application/problem+json";

    public static Task WriteAsync(HttpContext context, Problem problem)
    {
        var details = new ProblemDetails
        {
            Type = "about:blank",
            Title = ReasonPhrases.GetReasonPhrase(problem.Status),
            Status = problem.Status,
            Detail = problem.Detail,
        };
        if (problem.HasField)
            details.Extensions["field"] = problem.Field;
        if (problem.HasVariable)
            details.Extensions["variable"] = problem.Variable;
        if (problem.HasNextStep)
            details.Extensions["nextStep"] = problem.NextStep;
        if (problem.Status is StatusCodes.Status429TooManyRequests or StatusCodes.Status503ServiceUnavailable)
            context.Response.Headers.RetryAfter = "1";
        context.Response.StatusCode = problem.Status;
        return context.Response.WriteAsJsonAsync(details, options: null, ContentType);
    }

    public static void UseProblems(this WebApplication app) => app.Use(async (context, next) =>
    {
        try
        {
            await next(context);
            if (context.Response is { HasStarted: false, StatusCode: 404 or 405 } response)
                throw Problem.Of((HttpStatusCode)response.StatusCode, "there is no such route; /openapi/v1.json lists them")
                    .ToException();
        }
        catch (Exception error) when (context.RequestAborted.IsCancellationRequested
            && error is (OperationCanceledException or IOException))
        {
            // The caller has gone.
            context.Abort();
        }
        catch (Exception error) when (!context.Response.HasStarted)
        {
            if (error is not (ProblemException or BadHttpRequestException))
                LogFailure(app.Logger, error);
            await WriteAsync(context, error switch
            {
                ProblemException refusal => refusal.Problem,
                BadHttpRequestException bad => Problem.Of((HttpStatusCode)bad.StatusCode, bad.Message),
                _ => Problem.Of(HttpStatusCode.InternalServerError, "the service failed; its log has the cause"),
            });
        }
    });

    [LoggerMessage(LogLevel.Error, "A request failed")]
    private static partial void LogFailure(ILogger logger, Exception error);
}
