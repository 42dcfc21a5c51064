using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster.Support;

/// <summary>
/// Three processes on one database. They are slow to start, so each test leaves them whole for the next.
/// </summary>
public sealed class ThreeNodes(TestPostgres postgres) : IDisposable
{
    private readonly List<ProcessNode> byAge = [];

    internal string Database { get; private set; }

    internal ProcessNode[] Nodes { get; private set; } = [];

    /// <summary>It has the shard coordinator, which makes its loss the slowest to mend.</summary>
    internal ProcessNode Oldest => byAge[0];

    public void Dispose() => Array.ForEach(Nodes, node => node.Dispose());

    internal Task StartAsync()
    {
        LongTests.Require();
        if (Database is null)
        {
            Database = postgres.NewDatabase();
            byAge.AddRange(Nodes = [new(Database), new(Database), new(Database)]);
            // As the only seed, the first node founds the cluster; when it is away,
            // the others find each other in the database.
            Array.ForEach(Nodes, node => node.Start(Nodes[0]));
        }
        return WholeAsync();
    }

    internal Task RestartAsync(ProcessNode node)
    {
        node.Start(Nodes[0]);
        return RejoinedAsync(node);
    }

    internal Task RejoinedAsync(ProcessNode node)
    {
        byAge.Remove(node);
        byAge.Add(node);
        return WholeAsync();
    }

    internal async Task WholeAsync()
    {
        foreach (var node in Nodes)
            await node.ReadyAsync();
        foreach (var node in Nodes)
            await Wait.UntilAsync($"{node.Address} sees three nodes", async () =>
                await node.GaugeAsync("rub_cluster_nodes") == 3);
    }
}
