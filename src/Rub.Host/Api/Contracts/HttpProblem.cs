using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.AspNetCore.WebUtilities;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>An error as RFC 9457 problem details.</summary>
internal sealed record HttpProblem
{
    public const string ContentType = "application/problem+json";

    /// <summary>The code of a refusal by a cluster's node whose version had none.</summary>
    public const string Unspecified = "unspecified";

    // It is private, so that no problem is made without a known code.
    [JsonConstructor]
    private HttpProblem(int status, string detail, string code)
    {
        Status = status;
        Detail = detail;
        Code = code;
    }

    public static IEnumerable<string> Codes =>
    [
        .. HttpRefusalCode.All.Select(code => code.Name),
        .. RefusalCode.All.Select(code => code.Name),
        Unspecified,
    ];

    public static JsonSerializerOptions Json { get; } = new(JsonSerializerDefaults.Web)
    {
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    };

    [JsonPropertyOrder(-1)]
    public string Type { get; } = "about:blank";

    [JsonPropertyOrder(-1)]
    public string Title => ReasonPhrases.GetReasonPhrase(Status);

    public int Status { get; }

    public string Detail { get; }

    /// <summary>A fixed word for the cause.</summary>
    public string Code { get; }

    public string? Field { get; init; }

    public string? Variable { get; init; }

    public int? NextStep { get; init; }

    public int? NextAmendment { get; init; }

    public static HttpProblem Of(HttpRefusalCode code, string detail) => new(code.Status, detail, code.Name);

    public static HttpProblem Of(Problem problem)
    {
        var code = problem.Code.Length > 0 ? problem.Code : Unspecified;
        return new(StatusOf(problem.Fault), problem.Detail, code)
        {
            Field = problem.HasField ? problem.Field : null,
            Variable = problem.HasVariable ? problem.Variable : null,
            NextStep = problem.HasNextStep ? problem.NextStep : null,
            NextAmendment = problem.HasNextAmendment ? problem.NextAmendment : null,
        };
    }

    /// <summary>For a body that the server could not read.</summary>
    public static HttpProblem Of(BadHttpRequestException error) => error.StatusCode switch
    {
        StatusCodes.Status408RequestTimeout =>
            Of(HttpRefusalCode.BodyStalled, "the body stalled, and nothing has changed; send the request again"),
        StatusCodes.Status413PayloadTooLarge => Of(HttpRefusalCode.BodyTooLarge, error.Message),
        _ => new(error.StatusCode, error.Message, HttpRefusalCode.InvalidHttp.Name),
    };

    public bool Is(RefusalCode code) => Code == code.Name;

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
    public HttpProblemException(HttpRefusalCode code, string detail)
        : this(HttpProblem.Of(code, detail))
    {
    }

    public HttpProblem Problem => problem;
}
