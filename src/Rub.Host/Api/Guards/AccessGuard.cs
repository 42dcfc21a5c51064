using System.Net;
using System.Security.Cryptography;
using System.Text;
using Rub.Host.Api.Contracts;
using Rub.Host.Api.Routes;
using Rub.Host.Settings;

namespace Rub.Host.Api.Guards;

/// <summary>Who may ask: the Host header, the origin of a write, and the API key.</summary>
internal sealed class AccessGuard(ServeSettings settings)
{
    private const string Scheme = "Bearer ";

    private readonly byte[]? keyHash = settings.ApiKey is { } key ? Hash(key) : null;

    private readonly HashSet<string> names = new(HostNamesOf(settings), StringComparer.OrdinalIgnoreCase);

    public Task InvokeAsync(HttpContext context, RequestDelegate next)
    {
        var request = context.Request;
        var headers = context.Response.Headers;
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-cache";
        headers.ContentSecurityPolicy =
            "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'";
        if (!IsKnownHost(request.Host.Host))
            throw new HttpProblemException(
                HttpRefusalCode.UnknownHost, "the Host header is not a name of this service; add it to allowed-hosts");
        if (!ApiRoute.ReadMethods.Contains(request.Method) && IsCrossOrigin(request))
            throw new HttpProblemException(
                HttpRefusalCode.CrossOrigin, "a page from another origin may not change anything");
        var needsKey = keyHash is not null && request.Path.StartsWithSegments("/v1");
        if (needsKey && !HasKey(request.Headers.Authorization.ToString()))
        {
            headers.WWWAuthenticate = "Bearer";
            throw new HttpProblemException(
                HttpRefusalCode.Unauthorized, "send the API key as Authorization: Bearer KEY");
        }
        return next(context);
    }

    private static IEnumerable<string> HostNamesOf(ServeSettings settings)
    {
        if (settings.ApiKey is null)
            return settings.AllowedHosts;
        var listenedOn = settings.Addresses.Select(address => address.Host).Where(IsName);
        return [.. settings.AllowedHosts, .. listenedOn, Dns.GetHostName()];
    }

    private static bool IsName(string host) => Uri.CheckHostName(host) == UriHostNameType.Dns;

    private static byte[] Hash(string key) => SHA256.HashData(Encoding.UTF8.GetBytes(key));

    private static bool IsCrossOrigin(HttpRequest request)
    {
        if (request.Headers["Sec-Fetch-Site"].ToString() is "cross-site" or "same-site")
            return true;
        if (request.Headers.Origin.Count == 0)
            return false;
        var isOwn = Uri.TryCreate(request.Headers.Origin, UriKind.Absolute, out var origin)
            && origin.Authority.Equals(request.Host.Value, StringComparison.OrdinalIgnoreCase);
        return !isOwn;
    }

    /// <summary>
    /// A page elsewhere can point a name of its own at this machine, and so be of the same origin.
    /// It cannot with an address.
    /// </summary>
    private bool IsKnownHost(string host) =>
        ServeSettings.IsLoopback(host) || names.Contains(host) || names.Contains("*")
            || (keyHash is not null && IPAddress.TryParse(host, out _));

    /// <summary>Hashes are compared, so that the time does not tell the key's length either.</summary>
    private bool HasKey(string header) => header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
        && CryptographicOperations.FixedTimeEquals(Hash(header[Scheme.Length..].Trim()), keyHash);
}
