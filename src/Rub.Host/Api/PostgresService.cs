using System.Runtime.InteropServices;
using Akka.Configuration;
using Rub.Actors.Fleet.Cluster;
using Rub.Actors.Storage.Postgres;
using Rub.Host.Settings;

namespace Rub.Host.Api;

/// <summary>
/// The service on PostgreSQL, alone or as a node of a cluster. A service on SQLite loads none of this.
/// </summary>
internal static class PostgresService
{
    private const int SpareThreads = 18;

    /// <param name="serve">Runs a service until it stops.</param>
    /// <param name="add">Further services, for one that is no node of a cluster.</param>
    public static async Task RunAsync(
        ServeSettings settings, Func<WebApplication, Task> serve, Action<IServiceCollection> add, Action<string> warn,
        CancellationToken cancellation)
    {
        // Npgsql blocks a thread for each statement that it cancels on a server that is away.
        // Timers must not wait behind those.
        ThreadPool.SetMinThreads(Environment.ProcessorCount + SpareThreads, 1);
        var cluster = settings[Setting.Cluster].Length > 0 ? new ClusterSettings(settings.Root) : null;
        var database = PostgresDatabase.Parse(settings[Setting.Postgres]);
        await using var store = await PostgresStore.OpenAsync(database, shared: cluster is not null, warn);
        if (cluster is not null)
        {
            await RunNodeAsync(settings, store, cluster, serve, cancellation);
            return;
        }
        await using var service = Service.Build(settings, store, (Config.Empty, add));
        await serve(service);
    }

    /// <summary>
    /// A node that the others have given up cannot come back as it was, so the whole service is made anew.
    /// </summary>
    private static async Task RunNodeAsync(
        ServeSettings settings, PostgresStore store, ClusterSettings cluster, Func<WebApplication, Task> serve,
        CancellationToken cancellation)
    {
        cluster.CheckPort();
        using var stopped = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using PosixSignalRegistration
            terminate = Watch(PosixSignal.SIGTERM),
            interrupt = Watch(PosixSignal.SIGINT),
            quit = Watch(PosixSignal.SIGQUIT);
        while (!stopped.IsCancellationRequested)
        {
            await using var service = Service.Build(
                settings, store, (cluster.Config, services => services.AddCluster(cluster, store)));
            var evicted = service.Services.GetRequiredService<NodeStatus>().Evicted;
            await serve(service);
            if (!evicted.IsCompleted && !stopped.IsCancellationRequested)
                throw new IOException("the node stopped; its log has the cause");
        }

        PosixSignalRegistration Watch(PosixSignal signal) =>
            PosixSignalRegistration.Create(signal, _ => stopped.Cancel());
    }
}
