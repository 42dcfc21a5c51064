using Google.Protobuf;
using Rub.Actors.Fleet;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Host.Ros.Sites;

/// <summary>
/// The node's site. It follows that whether or not there is a robot yet, for the map, the mask and the cache. It is
/// also the robot's connection, which so begins with the last version that is known. Any thread may call it.
/// </summary>
internal sealed partial class NodeSite : BackgroundService, ISiteConnection
{
    /// <summary>In the diagnostics, and of the robot's health entries.</summary>
    public const string StatusName = "site";

    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(1);

    private readonly SiteSettings settings;
    private readonly ILogger logger;
    private readonly HttpSiteConnection remote;
    private readonly FleetSiteConnection local;
    private readonly SiteCache cache;
    private volatile SiteCopy? copy;
    private volatile string? fault = "it has not answered yet";

    public NodeSite(SiteSettings settings, FleetGateway gateway, ILogger<RosNode> logger)
    {
        this.settings = settings;
        this.logger = logger;
        remote = new(settings);
        local = new(gateway);
        cache = new(settings.CacheFile, logger);
        copy = cache.Read();
    }

    /// <summary><see cref="Copy"/> or <see cref="Fault"/> is another.</summary>
    public event Action? Changed;

    public string Name => settings.Name;

    /// <summary>The last version that is known; null if the site has never answered.</summary>
    public SiteCopy? Copy => copy;

    /// <summary>Why the site cannot be followed at present; null if it can.</summary>
    public string? Fault => fault;

    /// <summary>A site that was empty when it last answered may have a map by now, and so another frame.</summary>
    public bool CanPlaceRobot => fault is null || copy?.Site.ScanCount > 0;

    public static IServiceCollection AddTo(IServiceCollection services, SiteSettings settings) => services
        .AddSingleton(provider => ActivatorUtilities.CreateInstance<NodeSite>(provider, settings))
        .AddSingleton<ISiteConnection>(provider => provider.GetRequiredService<NodeSite>())
        .AddHostedService(provider => provider.GetRequiredService<NodeSite>());

    public Task<SiteUpdate> ChangesAsync(string site, SiteCursor? after, bool wait, CancellationToken cancellation)
    {
        if (site == Name && after is null && copy is { } known)
            return Task.Run(() => known.Whole(after: null), cancellation);
        return ConnectionTo(site).ChangesAsync(site, after, wait, cancellation);
    }

    public Task ContributeAsync(string site, ByteString contribution, CancellationToken cancellation) =>
        ConnectionTo(site).ContributeAsync(site, contribution, cancellation);

    public DiagnosticStatus Diagnose()
    {
        var cause = fault;
        if (copy is not { } known)
            return new(StatusName, DiagnosticLevel.Error, $"the node has no map yet: {cause}", [("site", Name)]);
        ImmutableArray<(string, string)> values = [("site", Name), ("version", $"{known.Site.Version}")];
        return cause is null
            ? new(StatusName, DiagnosticLevel.Ok, "following", values)
            : new(StatusName, DiagnosticLevel.Warn, $"out of reach, so its last map is used: {cause}", values);
    }

    public override void Dispose()
    {
        base.Dispose();
        remote.Dispose();
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        var hasWarned = false;
        while (!stoppingToken.IsCancellationRequested)
        {
            if (await TryFollowAsync(stoppingToken) is not { } cause || stoppingToken.IsCancellationRequested)
                continue;
            // Once there is a map, it is the robot's replica that reports an outage.
            if (copy is null && !hasWarned)
                LogWaiting(settings.Url, cause);
            hasWarned = true;
            if (fault is null && copy is { } last)
                cache.Write(last);
            Become(copy, cause);
            await Task.Delay(RetryDelay, stoppingToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        if (copy is { } newest)
            cache.Write(newest);
    }

    /// <summary>Robots that are created over the node's own routes may be in its own sites.</summary>
    private ISiteConnection ConnectionTo(string site) => site == Name ? remote : local;

    /// <returns>Why it has failed; null if the site has answered.</returns>
    private async Task<string?> TryFollowAsync(CancellationToken cancellation)
    {
        try
        {
            var update = await remote.ChangesAsync(Name, copy?.Cursor, wait: fault is null, cancellation);
            var next = SiteCopy.After(copy, update);
            cache.WriteIfDue(next);
            if (copy is null)
                LogFetched(settings.Url, next.Site.Version);
            Become(next, cause: null);
            return null;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return Problem.CauseOf(error);
        }
    }

    private void Become(SiteCopy? next, string? cause)
    {
        var isNews = !ReferenceEquals(next, copy) || cause != fault;
        copy = next;
        fault = cause;
        if (isNews)
            Changed?.Invoke();
    }

    [LoggerMessage(LogLevel.Warning, "The node waits for {Site}, of which it has no copy yet: {Cause}")]
    private partial void LogWaiting(Uri site, string cause);

    [LoggerMessage(LogLevel.Information, "The node has {Site}, at version {Version}")]
    private partial void LogFetched(Uri site, long version);
}
