using System.Globalization;
using System.Text.RegularExpressions;
using Rub.Actors;

namespace Rub.Host.Settings;

/// <summary>
/// One setting of <c>rub serve</c>, under its three names. Its default is in <c>hocon/service.conf</c>.
/// </summary>
/// <param name="Wanted">What <paramref name="Accepts"/> takes, for the error.</param>
internal sealed partial record Setting(
    string Key, string Description, string HelpName, string Wanted, Func<string, bool> Accepts)
{
    // Commands that have no settings do not wait for HOCON to be read.
    private static readonly Lazy<Dictionary<string, string>> Defaults = new(ReadDefaults);

    public static Setting Urls { get; } = Text("urls", "Where to listen; several with commas.", "URL");

    public static Setting Data { get; } =
        new("data", "The store's folder.", "DIR", "a folder", path => path.Length > 0);

    public static Setting Postgres { get; } =
        Text("postgres", "Keep the store in this database. Give one with a password as RUB_POSTGRES.", "CONNECTION");

    public static Setting Cluster { get; } =
        Text("cluster", "Be a node of a cluster, at this private address.", "HOST:PORT");

    public static Setting SeedNodes { get; } =
        Text("seed-nodes", "The nodes to join through, with commas.", "HOST:PORT,…");

    public static Setting ClusterCertificate { get; } = Text(
        "cluster-certificate", "A PKCS #12 file, for TLS between nodes.", "FILE");

    public static Setting ApiKey { get; } =
        new("api-key", "The key that /v1 asks for.", "KEY", "printable ASCII", IsPrintableAscii) { IsSecret = true };

    public static Setting AllowedHosts { get; } = Text(
        "allowed-hosts", "More names for the Host header, with commas; * for any.", "NAMES");

    public static Setting LogFormat { get; } =
        OneOf("log-format", "How the log on standard error is written.", "text", "json");

    public static Setting LogLevel { get; } = OneOf(
        "log-level", "The least that is logged.", "debug", "information", "warning", "error");

    public static Setting MaxBodyBytes { get; } = Count("max-body-bytes", "The largest request body.");

    public static Setting MaxConcurrentRequests { get; } = Count(
        "max-concurrent-requests", "The most writes at once; likewise reads, and subscriptions.");

    public static IReadOnlyList<Setting> All { get; } =
    [
        Urls, Data, ApiKey, AllowedHosts, LogFormat, LogLevel, Postgres, Cluster, SeedNodes, ClusterCertificate,
        Text("cluster-certificate-password", "The password of that file.", "PASSWORD") with { IsSecret = true },
        Time("passivate-after", "A robot or a site that is idle this long leaves memory."),
        Time("request-timeout", "A request that has no answer by then gets 503."),
        Count("snapshot-steps", "The fewest steps between two snapshots."),
        new(
            "history-steps",
            "The steps kept of a robot that does not retain all. Older ones are deleted for good.",
            "all|N",
            $"all or {MaxBodyBytes.Wanted}",
            text => text == "all" || MaxBodyBytes.Accepts(text)),
        Time("step-budget", "A robot whose steps have no times is falling behind if they take longer."),
        MaxBodyBytes,
        Count("max-answer-bytes", "The most bytes of large answers, such as maps, that wait for their readers."),
        Count("max-observations", "The most observations in a step."),
        Count("max-candidates", "The most candidates in a plan."),
        Count("max-horizon", "The most actions in a candidate."),
        Count("max-robots", "The most robots in the store."),
        Count("max-sites", "The most sites in the store."),
        Count("max-places", "The most places in a site."),
        Count("max-zones", "The most zones in a site."),
        Count("max-corners", "The most corners of a zone."),
        Count("max-queued-requests", "The most requests that wait for one robot or site."),
        MaxConcurrentRequests,
    ];

    /// <summary>It has no flag, which every user of the machine could read, and it is never quoted.</summary>
    public bool IsSecret { get; init; }

    public string Flag => $"--{Key}";

    public string Variable => $"RUB_{Key.ToUpperInvariant().Replace('-', '_')}";

    public string Path => $"{FleetSettings.Section}.{Key}";

    public string Default => Defaults.Value[Key];

    private static Dictionary<string, string> ReadDefaults()
    {
        var defaults = RubConfig.Load("service.conf");
        return All.ToDictionary(setting => setting.Key, setting => defaults.GetString(setting.Path, ""));
    }

    private static bool IsPrintableAscii(string text) => text.Trim().All(character => character is >= ' ' and <= '~');

    private static Setting Text(string key, string description, string helpName) =>
        new(key, description, helpName, "text", _ => true);

    private static Setting OneOf(string key, string description, params string[] names) =>
        new(key, description, string.Join('|', names), $"one of {string.Join(", ", names)}", names.Contains);

    private static Setting Count(string key, string description) =>
        new(key, description, "N", "a whole number from 1 up",
            text => int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var count) && count > 0);

    private static Setting Time(string key, string description) =>
        new(key, description, "TIME", "a time such as 30s, 10m or 2h", Duration().IsMatch);

    [GeneratedRegex(@"^([1-9][0-9]{0,5} ?(ms|s|seconds?)|[1-9][0-9]{0,3} ?(m|minutes?)|[1-9][0-9]{0,2} ?(h|hours?))\z")]
    private static partial Regex Duration();
}
