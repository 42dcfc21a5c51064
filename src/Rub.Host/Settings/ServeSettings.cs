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
        if (this[Setting.Cluster].Length > 0 && this[Setting.Postgres].Length == 0)
            throw new InputException(
                "--cluster needs --postgres: all nodes must share one store, and only one process can hold SQLite");
        if (this[Setting.Cluster].Length == 0
            && this[Setting.SeedNodes].Length + this[Setting.ClusterCertificate].Length > 0)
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
            var (value, source) = flag(setting) is { } given ? (given, setting.Flag)
                : environment(setting.Variable) is { Length: > 0 } set ? (set, setting.Variable)
                : (ValueIn(fromFile, setting), $"{file}: {setting.Path}");
            if (value is not null && !setting.Accepts(value))
                throw new InputException(
                    $"{source} takes {setting.Wanted}{(setting.IsSecret ? "" : $", not '{value}'")}");
            if (value is not null)
                chosen.Add($"{setting.Path} = {JsonSerializer.Serialize(value)}");
        }
        return new(ConfigurationFactory.ParseString(string.Join('\n', chosen)).WithFallback(fromFile)
            .WithFallback(RubConfig.ServiceDefaults));
    }

    public static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
            || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));

    public int Number(Setting setting) => int.Parse(this[setting], CultureInfo.InvariantCulture);

    private static string? ValueIn(Config file, Setting setting) => !file.HasPath(setting.Path) ? null
        : file.GetValue(setting.Path).IsArray() ? string.Join(',', file.GetStringList(setting.Path))
        : file.GetString(setting.Path) ?? "";

    private static Config ReadFile(string file)
    {
        var config = Parse(TextFile.ReadAll(file))
            ?? throw new InputException(
                $"{file}: this is not HOCON; check its braces, and put quotes round URLs and paths");
        var known = RubConfig.ServiceDefaults;
        var unknown = (string?)null;
        foreach (var section in (string[])["", "rub", FleetSettings.Section])
            unknown ??= Keys(config, section)
                .FirstOrDefault(path => !known.HasPath(path) && Setting.All.All(setting => setting.Path != path));
        return unknown is null ? config : throw new InputException(
            $"{file}: {unknown} is not a setting; those of `rub serve --help` go under {FleetSettings.Section}");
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
            var isBraced = text.Split('\n', StringSplitOptions.TrimEntries)
                .FirstOrDefault(line => line is not ([] or ['#', ..] or ['/', '/', ..])) is ['{', ..];
            var isWhole = ConfigurationFactory.ParseString($"{(isBraced ? "file = " : "")}{text}\n{End} = 1")
                .HasPath(End);
            return isWhole ? ConfigurationFactory.ParseString(text) : null;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return null;
        }
    }

    private static IEnumerable<string> Keys(Config config, string section) =>
        (section.Length == 0 ? config.Root
            : config.HasPath(section) ? config.GetValue(section)
            : null)?.GetObject()?.Items.Keys
                .Select(key => section.Length == 0 ? key : $"{section}.{key}") ?? [];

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
