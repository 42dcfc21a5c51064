using System.Security.Cryptography;
using System.Text;
using Rub.Perception;

namespace Rub.Host.Ros.Sites;

/// <summary>The site of another service that the node works in. It is no record, which would print the key.</summary>
/// <param name="server">The service's root.</param>
internal sealed class SiteSettings(Uri server, string name)
{
    public const string KeyVariable = "RUB_SITE_KEY";

    private const string Route = "/v1/sites/";

    public Uri Server => server;

    public string Name => name;

    public Uri Url => new(server, Route[1..] + Uri.EscapeDataString(name));

    public string? Key { get; private init; }

    /// <summary>Where the last version of the site is kept.</summary>
    public string CacheFile { get; private init; } = "";

    /// <param name="folder">The node's data folder.</param>
    /// <exception cref="InputException">It is not a site's URL.</exception>
    public static SiteSettings Of(string url, string? key, string folder)
    {
        // The text is not quoted, since it may hold a password.
        var refusal = $"--site takes a site's own URL, such as http://fleet:5080{Route}depot";
        if (!Uri.TryCreate(url, UriKind.Absolute, out var uri) || uri.Scheme is not ("http" or "https"))
            throw new InputException(refusal);
        if (uri is not { UserInfo: "", Query: "", Fragment: "" })
            throw new InputException($"{refusal}, with no user and no query; its key goes in {KeyVariable}");
        var path = uri.AbsolutePath.TrimEnd('/');
        var last = path.LastIndexOf('/') + 1;
        if (!path[..last].EndsWith(Route, StringComparison.Ordinal))
            throw new InputException(refusal);
        var name = Uri.UnescapeDataString(path[last..]);
        // A site's name may hold what a file's cannot.
        var hash = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(name)), 0, 4);
        return new(new(uri.GetLeftPart(UriPartial.Authority) + path[..(last - Route.Length)] + "/"), name)
        {
            Key = key,
            CacheFile = Path.Join(folder, $"site-{hash}.cache"),
        };
    }
}
