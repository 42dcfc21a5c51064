using System.CommandLine;
using Rub.Host.Ros.Sites;
using Rub.Host.Settings;
using Rub.Perception;

namespace Rub.Host.Commands;

/// <summary>The flags that put the ROS node's robot into a site of another service.</summary>
internal sealed class SiteFlags
{
    public Option<string?> Site { get; } = new("--site")
    {
        Description = $"Work in a site, as http://HOST:PORT/v1/sites/NAME. {SiteSettings.KeyVariable} sets its key.",
        HelpName = "URL",
    };

    public Option<bool> NoContribute { get; } =
        new("--no-contribute") { Description = "With --site: a new robot uses the site's map, and never changes it." };

    /// <param name="folder">The node's data folder.</param>
    /// <returns>Null without the flag.</returns>
    /// <exception cref="InputException">The URL, the key or another flag cannot be used.</exception>
    public SiteSettings? Read(ParseResult parsed, ScanFlags scans, string folder)
    {
        if (parsed.GetValue(Site) is not { } url)
            return parsed.GetValue(NoContribute)
                ? throw new InputException($"{NoContribute.Name} is for a robot in a site; add {Site.Name} URL")
                : null;
        if (parsed.GetValue(scans.Map) is not null || parsed.GetValue(scans.Extend))
            throw new InputException($"{Site.Name} gives the robot its map; leave --map and --extend out");
        var key = Environment.GetEnvironmentVariable(SiteSettings.KeyVariable)?.Trim();
        if (string.IsNullOrEmpty(key))
            return SiteSettings.Of(url, key: null, folder);
        if (!Setting.ApiKey.Accepts(key))
            throw new InputException($"{SiteSettings.KeyVariable} takes {Setting.ApiKey.Wanted}");
        return SiteSettings.Of(url, key, folder);
    }
}
