using System.Globalization;
using System.Net;
using System.Text.Json;
using Akka.Configuration;
using Rub.Actors;
using Rub.Perception;
using Rub.Perception.Formats.Text;

namespace Rub.Host.Settings;

/// <summary>
/// The settings of <c>rub serve</c>: a flag wins over the environment, that over the HOCON file,
/// that over the defaults.
/// </summary>
internal sealed class ServeSettings
{
    private ServeSettings(Config root)
    {
        Root = root;
        Addresses = [.. List(Setting.Urls).Select(Address)];
        if (Addresses.Count == 0)
            throw new InputException("urls is empty; give one such as http://127.0.0.1:5080");
        if (ApiKey is null && Addresses.FirstOrDefault(address => !IsLoopback(address.Host)) is { } open)
            throw new InputException(
                $"{open} can be reached from other machines; set RUB_API_KEY, or listen on 127.0.0.1");
        var isNode = this[Setting.Cluster].Length > 0;
        var hasClusterSettings = this[Setting.SeedNodes].Length > 0 || this[Setting.ClusterCertificate].Length > 0;
        if (isNode && this[Setting.Postgres].Length == 0)
            throw new InputException(
                "--cluster needs --postgres: all nodes must share one store, and only one process can hold SQLite");
        if (!isNode && hasClusterSettings)
            throw new InputException(
                "--seed-nodes and --cluster-certificate need --cluster HOST:PORT, this node's own address");
    }

    /// <summary>All settings, Akka's too.</summary>
    public Config Root { get; }

    public IReadOnlyList<BindingAddress> Addresses { get; }

    public string? ApiKey => this[Setting.ApiKey].Trim() is { Length: > 0 } key ? key : null;

    public IEnumerable<string> AllowedHosts => List(Setting.AllowedHosts);

    public string this[Setting setting] => Root.GetString(setting.Path, "");

    /// <param name="flag">Gives a setting's flag, if it was used.</param>
    /// <param name="environment">Gives an environment variable, if it is set.</param>
    /// <exception cref="InputException">A setting cannot be used.</exception>
    public static ServeSettings Read(string? file, Func<Setting, string?> flag, Func<string, string?> environment)
    {
        var fromFile = file is null ? Config.Empty : ReadFile(file);
        var chosen = new List<string>();
        foreach (var setting in Setting.All)
        {
            var (value, source) = Find(setting);
            if (value is null)
                continue;
            if (!setting.Accepts(value))
            {
                var quote = setting.IsSecret ? "" : $", not '{value}'";
                throw new InputException($"{source} takes {setting.Wanted}{quote}");
            }
            chosen.Add($"{setting.Path} = {JsonSerializer.Serialize(value)}");
        }
        var overrides = ConfigurationFactory.ParseString(string.Join('\n', chosen));
        return new(overrides.WithFallback(fromFile).WithFallback(RubConfig.ServiceDefaults));

        (string? Value, string Source) Find(Setting setting)
        {
            if (flag(setting) is { } given)
                return (given, setting.Flag);
            if (environment(setting.Variable) is { Length: > 0 } set)
                return (set, setting.Variable);
            return (ValueIn(fromFile, setting), $"{file}: {setting.Path}");
        }
    }

    public static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
            || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));

    public int Number(Setting setting) => int.Parse(this[setting], CultureInfo.InvariantCulture);

    private static string? ValueIn(Config file, Setting setting)
    {
        if (!file.HasPath(setting.Path))
            return null;
        if (file.GetValue(setting.Path).IsArray())
            return string.Join(',', file.GetStringList(setting.Path));
        return file.GetString(setting.Path) ?? "";
    }

    private static Config ReadFile(string file)
    {
        var config = Parse(TextFile.ReadAll(file))
            ?? throw new InputException(
                $"{file}: this is not HOCON; check its braces, and put quotes round URLs and paths");
        var known = RubConfig.ServiceDefaults;
        string[] sections = ["", "rub", FleetSettings.Section];
        var unknown = sections
            .SelectMany(section => Keys(config, section))
            .FirstOrDefault(path => !known.HasPath(path) && Setting.All.All(setting => setting.Path != path));
        if (unknown is not null)
            throw new InputException(
                $"{file}: {unknown} is not a setting; those of `rub serve --help` go under {FleetSettings.Section}");
        return config;
    }

    /// <summary>
    /// Null if it is not HOCON. The parser's own message is dropped: it quotes the text, which may hold a key.
    /// </summary>
    private static Config? Parse(string text)
    {
        const string End = "end-of-file";
        try
        {
            // The parser passes over an open brace or quote, and one brace too many.
            // A key after the text shows all three.
            var firstLine = text.Split('\n', StringSplitOptions.TrimEntries).FirstOrDefault(IsContent);
            var prefix = firstLine is ['{', ..] ? "file = " : "";
            var isWhole = ConfigurationFactory.ParseString($"{prefix}{text}\n{End} = 1").HasPath(End);
            return isWhole ? ConfigurationFactory.ParseString(text) : null;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return null;
        }
    }

    /// <summary>Neither empty nor a comment.</summary>
    private static bool IsContent(string line) => line is not ([] or ['#', ..] or ['/', '/', ..]);

    /// <param name="section">Empty for the root.</param>
    private static IEnumerable<string> Keys(Config config, string section)
    {
        if (section.Length == 0)
            return config.Root?.GetObject()?.Items.Keys.AsEnumerable() ?? [];
        if (!config.HasPath(section))
            return [];
        return config.GetValue(section)?.GetObject()?.Items.Keys.Select(key => $"{section}.{key}") ?? [];
    }

    private static BindingAddress Address(string url)
    {
        try
        {
            var address = BindingAddress.Parse(url);
            // Kestrel would take "http://host:typo" for a host's name, and listen everywhere on port 80.
            var isHost = address.Host is "*" or "+" || Uri.CheckHostName(address.Host) != UriHostNameType.Unknown;
            if (address is { Scheme: "http" or "https", PathBase: "", Port: >= 0 and <= ushort.MaxValue } && isHost)
                return address;
        }
        catch (FormatException)
        {
        }
        throw new InputException($"'{url}' is not an address to listen on; give one such as http://127.0.0.1:5080");
    }

    private string[] List(Setting setting) =>
        this[setting].Split([',', ';'], StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
}
