using Rub.Actors.Wire;
using Rub.Host.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Api.Client;

/// <summary>A simulated fleet's site in a running service. Its robots are named after it.</summary>
/// <param name="robotOf">Makes one that works in this site.</param>
internal sealed class RemoteSite(HttpClient http, string id, Func<RobotClient, RemoteRobot> robotOf)
    : EntityClient(http, "sites", id), ISimulatedSite
{
    // A robot sends its last submap a moment after its last step.
    private static readonly TimeSpan Quiet = TimeSpan.FromSeconds(3);

    private const int MaxWaits = 10;

    private readonly List<RemoteRobot> robots = [];

    public IReadOnlyList<RemoteRobot> Robots => robots;

    public Task CreateAsync(CancellationToken cancellation) =>
        SendAsync<SiteAnswer>(HttpMethod.Put, "", new SiteBody(), cancellation);

    public ISimulatedRobot Join()
    {
        robots.Add(robotOf(new(Http, $"{Id}-{robots.Count + 1}")));
        return robots[^1];
    }

    /// <summary>The service keeps its own time.</summary>
    public void Tick()
    {
    }

    /// <summary>Once the site has stopped changing.</summary>
    public async Task<SiteCounts> CountAsync(CancellationToken cancellation)
    {
        var site = await StatusAsync(cancellation);
        var before = 0L;
        for (var wait = 0; wait < MaxWaits && site.Version != before; wait++)
        {
            before = site.Version;
            await Task.Delay(Quiet, cancellation);
            site = await StatusAsync(cancellation);
        }
        var senders = site.Contributors;
        return new(Id, site.Version, site.Scans, senders.Sum(one => one.Accepted), senders.Sum(one => one.Refused));
    }

    private Task<SiteAnswer> StatusAsync(CancellationToken cancellation) =>
        SendAsync<SiteAnswer>(HttpMethod.Get, "", null, cancellation);
}
