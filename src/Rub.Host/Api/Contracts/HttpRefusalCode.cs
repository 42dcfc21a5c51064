using Rub.Perception.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>Like <see cref="RefusalCode"/>, for a refusal that HTTP itself makes.</summary>
internal sealed class HttpRefusalCode
{
    private static readonly List<HttpRefusalCode> Codes = [];

    private HttpRefusalCode(string name, int status)
    {
        Name = name;
        Status = status;
        Codes.Add(this);
    }

    public static HttpRefusalCode InvalidJson { get; } = new("invalid-json", StatusCodes.Status400BadRequest);
    public static HttpRefusalCode InvalidHttp { get; } = new("invalid-http", StatusCodes.Status400BadRequest);
    public static HttpRefusalCode UnknownHost { get; } = new("unknown-host", StatusCodes.Status400BadRequest);
    public static HttpRefusalCode Unauthorized { get; } = new("unauthorized", StatusCodes.Status401Unauthorized);
    public static HttpRefusalCode CrossOrigin { get; } = new("cross-origin", StatusCodes.Status403Forbidden);
    public static HttpRefusalCode NoSuchRoute { get; } = new("no-such-route", StatusCodes.Status404NotFound);
    public static HttpRefusalCode WrongMethod { get; } = new("wrong-method", StatusCodes.Status405MethodNotAllowed);
    public static HttpRefusalCode BodyStalled { get; } = new("body-stalled", StatusCodes.Status408RequestTimeout);
    public static HttpRefusalCode BodyTooLarge { get; } = new("body-too-large", StatusCodes.Status413PayloadTooLarge);

    public static HttpRefusalCode TooManyRequests { get; } =
        new("too-many-requests", StatusCodes.Status429TooManyRequests);

    public static HttpRefusalCode InternalError { get; } =
        new("internal-error", StatusCodes.Status500InternalServerError);

    public static IReadOnlyList<HttpRefusalCode> All => Codes;

    public string Name { get; }

    public int Status { get; }
}
