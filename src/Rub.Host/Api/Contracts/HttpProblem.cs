using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.AspNetCore.WebUtilities;
using Rub.Actors.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>An error as RFC 9457 problem details.</summary>
internal sealed record HttpProblem(int Status, string Detail)
{
    public const string ContentType = "application/problem+json";

    public static JsonSerializerOptions Json { get; } = new(JsonSerializerDefaults.Web)
    {
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    };

    [JsonPropertyOrder(-1)]
    public string Type { get; } = "about:blank";

    [JsonPropertyOrder(-1)]
    public string Title => ReasonPhrases.GetReasonPhrase(Status);

    public string? Field { get; init; }

    public string? Variable { get; init; }

    public int? NextStep { get; init; }

    public int? NextAmendment { get; init; }

    public static HttpProblem Of(Problem problem) => new(StatusOf(problem.Fault), problem.Detail)
    {
        Field = problem.HasField ? problem.Field : null,
        Variable = problem.HasVariable ? problem.Variable : null,
        NextStep = problem.HasNextStep ? problem.NextStep : null,
        NextAmendment = problem.HasNextAmendment ? problem.NextAmendment : null,
    };

    private static int StatusOf(Fault fault) => fault switch
    {
        Fault.NotFound => StatusCodes.Status404NotFound,
        Fault.Conflict => StatusCodes.Status409Conflict,
        Fault.TooLarge => StatusCodes.Status413PayloadTooLarge,
        Fault.Unusable => StatusCodes.Status422UnprocessableEntity,
        Fault.TooMany => StatusCodes.Status429TooManyRequests,
        Fault.Unsupported => StatusCodes.Status501NotImplemented,
        _ => StatusCodes.Status503ServiceUnavailable,
    };
}

/// <summary>A refusal that HTTP itself makes, or that a client has received.</summary>
internal sealed class HttpProblemException(HttpProblem problem) : Exception(problem.Detail)
{
    public HttpProblemException(int status, string detail)
        : this(new HttpProblem(status, detail))
    {
    }

    public HttpProblem Problem => problem;
}
