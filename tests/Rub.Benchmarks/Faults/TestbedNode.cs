using System.Diagnostics;
using Rub.Host.Tests.Service.Support;
using Rub.Tests.Support;

namespace Rub.Benchmarks.Faults;

/// <summary>
/// <c>rub serve</c> in a network namespace, with the default settings and the environment of the systemd unit.
/// </summary>
internal sealed class TestbedNode(int number, string rub, string database, string log)
{
    private const string Key = "testbed";

    private Process process;

    public string Name => $"node{number}";

    public string Address => $"10.0.0.{number}";

    public HttpClient Http { get; } = new(new SocketsHttpHandler { UseProxy = false })
    {
        BaseAddress = new($"http://10.0.0.{number}:5080/"),
        DefaultRequestHeaders = { Authorization = new("Bearer", Key) },
    };

    public void Start()
    {
        string[] serve = [rub, "serve", "--urls", $"http://{Address}:5080", "--cluster", $"{Address}:4053"];
        // The shell and ip become the service, which so has this process's id.
        process = Process.Start(
            new ProcessStartInfo("sh", ["-c", "exec \"$@\" >>\"$0\" 2>&1", log, "ip", "netns", "exec", Name, .. serve])
            {
                Environment =
                {
                    ["RUB_POSTGRES"] = database,
                    ["RUB_SEED_NODES"] = "10.0.0.1:4053,10.0.0.2:4053,10.0.0.3:4053",
                    ["RUB_API_KEY"] = Key,
                    ["DOTNET_TC_QuickJit"] = "1",
                },
            });
    }

    public void Kill()
    {
        process.Kill();
        process.WaitForExit();
    }

    public void Signal(string name) => process.Signal(name);

    public int LinesWith(string text) =>
        File.ReadLines(log).Count(line => line.Contains(text, StringComparison.Ordinal));

    /// <summary>It is ready, sees all nodes, and has been given robots if it should have.</summary>
    public async Task<bool> IsWholeAsync(int nodes, bool withRobots)
    {
        if (process.HasExited)
            throw new IOException($"{Name} has ended; see {log}");
        try
        {
            using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(2));
            await Http.GetStringAsync("health/ready", patience.Token);
            var metrics = await Http.GetStringAsync("metrics", patience.Token);
            return Prometheus.Sum(metrics, "rub_cluster_nodes") == nodes
                && (!withRobots || Prometheus.Sum(metrics, "rub_robots_loaded") > 0);
        }
        catch (Exception error) when (error is HttpRequestException or OperationCanceledException)
        {
            return false;
        }
    }
}
