using System.Diagnostics.Metrics;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Rub.Actors.Fleet.Sites;
using Rub.Actors.Storage.Postgres;
using Rub.Actors.Wire;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using AkkaCluster = Akka.Cluster.Cluster;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>
/// One membership, from joining to the end. The database decides who founds the cluster: any seed node may, while no
/// member of another is alive. So a cluster starts without its first seed node, and a seed node that is cut off starts
/// no second one.
/// </summary>
internal sealed partial class ClusterNode(
    ActorSystem system,
    ClusterSettings settings,
    NodeStatus status,
    ShardRouter router,
    PostgresStore store,
    FleetGateway gateway,
    FleetSettings fleet,
    FleetMetrics metrics,
    ISiteConnection sites,
    IMeterFactory meters,
    IHostApplicationLifetime lifetime,
    ILogger<ClusterNode> logger)
    : BackgroundService, IAsyncDisposable
{
    private const int AttemptsBetweenLookUps = 10, AttemptsBetweenWarnings = 30;

    // The server keeps this much of a session's name.
    private const int MaxNameLength = 63;

    // Akka keeps the type of this reason to itself.
    private const string FailedHandshake = "TlsHandshakeFailureReason";

    // After an outage of the database, living members get this long to take their lock again.
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(3), RetryDelay = TimeSpan.FromMilliseconds(500);

    private readonly PostgresLease membership =
        new(store.Database, Lease.Membership, shared: true, Holder(settings.Self));

    private AkkaCluster Cluster => AkkaCluster.Get(system);

    /// <summary>The lock goes last, once the actors have handed their robots over.</summary>
    public async ValueTask DisposeAsync()
    {
        Dispose();
        await membership.DisposeAsync();
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        if (settings is { Tls: null, IsLoopback: false })
            LogOpenPort();
        meters.Create(FleetMetrics.MeterName)
            .CreateObservableGauge("rub.cluster.nodes", CountNodes, null, "Nodes that are up.");
        system.ActorOf(Props.Create(() => new MembershipActor(status)), "membership");
        system.ActorOf(Props.Create(() => new NodeHealthActor(status, store.Lease)), "fitness");
        WatchForDowning();
        router.Region = await StartRegionAsync();
        // No robot should be moved to a node that is still compiling.
        await gateway.WarmedUp.Task.WaitAsync(stoppingToken);
        await JoinAsync(stoppingToken);
        membership.Regained += CheckHolders;
        membership.KeepAlive();
        status.MarkUp();

        var (cause, canHandOver) = await status.Evicted.WaitAsync(stoppingToken);
        LogExpelled(cause);
        // Stopping hands the robots over, which is quicker than waiting to be missed.
        if (!canHandOver)
            Cluster.Down(Cluster.SelfAddress);
        lifetime.StopApplication();
    }

    private static string Holder(Address node) => new([.. ClusterSettings.Name(node).Take(MaxNameLength)]);

    /// <summary>
    /// Akka may stop the actors of a node that is down before they have heard of it. It also stops a node whose own TLS
    /// handshake fails, even if the other side has only died in the middle of it.
    /// </summary>
    private void WatchForDowning()
    {
        var shutdown = CoordinatedShutdown.Get(system);
        shutdown.AddTask(CoordinatedShutdown.PhaseBeforeServiceUnbind, "notice-downing", () =>
        {
            if (shutdown.ShutdownReason is CoordinatedShutdown.ClusterDowningReason)
                status.Evict("it was declared down");
            else if (shutdown.ShutdownReason?.GetType().Name == FailedHandshake)
                status.Evict(
                    "a TLS handshake with another node failed; if that repeats, check both nodes' cluster-certificate");
            return Task.FromResult(Akka.Done.Instance);
        });
    }

    private int CountNodes() =>
        Cluster.State.Members.Except(Cluster.State.Unreachable).Count(node => node.Status == MemberStatus.Up);

    private Task<IActorRef> StartRegionAsync()
    {
        var replicas = new SiteReplicas(sites, metrics.Sites, system);
        var context = new FleetContext(gateway, fleet, metrics, store, replicas, new Passivate(new Drain()));
        var sharding = ClusterSharding.Get(system);
        var defaults = ClusterShardingSettings.Create(system);
        var extractor = HashCodeMessageExtractor.Create(settings.Shards, message => (message as Request)?.EntityId);
        return sharding.StartAsync(
            "fleet",
            context.EntityProps,
            defaults,
            extractor,
            sharding.DefaultShardAllocationStrategy(defaults),
            new Drain());
    }

    private async Task JoinAsync(CancellationToken cancellation)
    {
        var up = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Cluster.RegisterOnMemberUp(up.SetResult);
        HashSet<Address> asked = [];
        for (var attempt = 1; !up.Task.IsCompleted && !status.Evicted.IsCompleted; attempt++)
        {
            var isAlone = Cluster.State.Members.IsEmpty && !membership.IsHeld;
            var isLookUpDue = asked.Count == 0 || attempt % AttemptsBetweenLookUps == 0;
            if (isAlone && await MayFoundAsync())
                Cluster.Join(Cluster.SelfAddress);
            else if (isAlone && isLookUpDue)
                asked = await AskToJoinAsync(asked);
            if (attempt % AttemptsBetweenWarnings == 0)
                LogStillJoining(string.Join(", ", settings.Seeds.Select(ClusterSettings.Name)));
            await Task.WhenAny(up.Task, Task.Delay(RetryDelay, cancellation));
            cancellation.ThrowIfCancellationRequested();
        }
    }

    /// <summary>It takes the membership's lock if so.</summary>
    private async Task<bool> MayFoundAsync() =>
        settings.Seeds.Contains(settings.Self) && store.Lease.HeldFor > Grace && await membership.TryTakeFirstAsync();

    /// <summary>Starts joining again only if there are new nodes to ask.</summary>
    /// <returns>Those that are being asked now.</returns>
    private async Task<HashSet<Address>> AskToJoinAsync(HashSet<Address> asked)
    {
        var contacts = await ContactsAsync();
        if (contacts.IsSubsetOf(asked))
            return asked;
        Cluster.JoinSeedNodes(contacts);
        return contacts;
    }

    /// <summary>The other seed nodes and the members, without whom the only seed node could never come back.</summary>
    private async Task<HashSet<Address>> ContactsAsync()
    {
        var members = (await membership.HoldersAsync()).Where(name => name.Length < MaxNameLength)
            .Select(settings.AddressOf);
        return [.. members.OfType<Address>().Union(settings.Seeds).Where(node => node != settings.Self)];
    }

    /// <summary>Another cluster may have been founded while no member of this one could reach the database.</summary>
    private void CheckHolders(string[] holders)
    {
        if (holders.Except(Cluster.State.Members.Select(member => Holder(member.Address))).Any())
            status.Evict("another cluster is using the database");
    }

    [LoggerMessage(
        LogLevel.Warning, "The cluster port has no TLS: whoever reaches it is in control. Set cluster-certificate")]
    private partial void LogOpenPort();

    [LoggerMessage(
        LogLevel.Warning, "Not in a cluster yet. One of {Seeds} must run with that very --cluster, and be reachable")]
    private partial void LogStillJoining(string seeds);

    [LoggerMessage(LogLevel.Warning, "This node drops its robots and joins afresh, because {Cause}")]
    private partial void LogExpelled(string cause);
}
