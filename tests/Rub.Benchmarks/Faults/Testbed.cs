using System.ComponentModel;
using System.Diagnostics;
using Rub.Tests.Support;

namespace Rub.Benchmarks.Faults;

/// <summary>
/// A network of the benchmark's own: a bridge, on which PostgreSQL and the robots are, and a namespace for each node.
/// It has no way out, and it ends with the benchmark, as do all its processes.
/// </summary>
internal sealed class Testbed
{
    public const string Hub = "10.0.0.100";

    // Between nodes too, as on a modest switch, so that a large message takes time.
    private const string LinkSpeed = "100mbit";

    private static readonly string[] Isolation =
        ["--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];

    /// <summary>Call it only in a process that <see cref="RunInsideAsync"/> started.</summary>
    public Testbed(string folder, string rub)
    {
        Directory.CreateDirectory("/run/netns");
        Shell.Run("mount", "-t", "tmpfs", "none", "/run/netns");
        Ip("link set lo up");
        Ip("link add hub type bridge");
        Ip($"address add {Hub}/24 dev hub");
        Ip("link set hub up");
        Database = StartDatabase(Path.Join(folder, "postgres"));
        Nodes = [.. Enumerable.Range(1, 3)
            .Select(number => new TestbedNode(number, rub, Database, Path.Join(folder, $"node{number}.log")))];
        Array.ForEach(Nodes, Wire);
    }

    /// <summary>A process namespace's first process has the id 1.</summary>
    public static bool IsInside =>
        Environment.ProcessId == 1 && Environment.GetEnvironmentVariable(nameof(Testbed)) is not null;

    public string Database { get; }

    public TestbedNode[] Nodes { get; }

    /// <returns>Why there can be no testbed on this machine; null if there can.</returns>
    public static string Obstacle()
    {
        const string Trial =
            "ip link add one type veth peer name two && ip link add hub type bridge && nft add table inet trial"
            + " && tc qdisc add dev one root tbf rate 1mbit burst 64k latency 50ms";
        try
        {
            Shell.Run("unshare", [.. Isolation, "sh", "-c", Trial]);
            return Directory.Exists("/usr/lib/postgresql") ? null : "Debian's postgresql package is not installed";
        }
        catch (Exception error) when (error is IOException or Win32Exception)
        {
            return "it needs root, iproute2 and nftables to make network namespaces "
                + $"({error.Message.Split(": ", 2)[^1]})";
        }
    }

    /// <summary>Runs this program again, with the same arguments, in new namespaces.</summary>
    public static async Task<int> RunInsideAsync(CancellationToken cancellation)
    {
        string[] arguments = [.. Isolation, Environment.ProcessPath, .. Environment.GetCommandLineArgs()[1..]];
        using var inside = Process.Start(
            new ProcessStartInfo("unshare", arguments) { Environment = { [nameof(Testbed)] = "inside" } });
        await using (cancellation.Register(inside.Kill))
            await inside.WaitForExitAsync(CancellationToken.None);
        return inside.ExitCode;
    }

    /// <summary>Loses the packets between a node and other nodes, both ways and without a word.</summary>
    public static void Part(TestbedNode node, IEnumerable<TestbedNode> others)
    {
        var addresses = $"{{ {string.Join(", ", others.Select(other => other.Address))} }}";
        Drop(node, $"ip saddr {addresses}", $"ip daddr {addresses}");
    }

    public static void CutFromDatabase(TestbedNode node) => Drop(node, "tcp sport 5432", "tcp dport 5432");

    public static void Heal(TestbedNode node) => Shell.Run("ip", "netns", "exec", node.Name, "nft", "flush ruleset");

    // Packets are dropped as they enter the node, and as they leave it by its interface, so that no call fails at once.
    private static void Drop(TestbedNode node, string incoming, string outgoing) =>
        Shell.Run("ip", "netns", "exec", node.Name, "nft", $$"""
            table inet fault {
              chain in { type filter hook input priority 0; {{incoming}} drop; }
              chain out { type filter hook postrouting priority 0; {{outgoing}} drop; }
            }
            """);

    private static void Ip(string arguments) => Shell.Run("ip", arguments.Split(' '));

    private static void Wire(TestbedNode node)
    {
        Ip($"netns add {node.Name}");
        Ip($"link add {node.Name} type veth peer name eth0 netns {node.Name}");
        Ip($"link set {node.Name} master hub up");
        Ip($"-n {node.Name} link set lo up");
        Ip($"-n {node.Name} address add {node.Address}/24 dev eth0");
        Ip($"-n {node.Name} link set eth0 up");
        Ip($"netns exec {node.Name} tc qdisc add dev eth0 root tbf rate {LinkSpeed} burst 128k latency 50ms");
    }

    private static string StartDatabase(string folder)
    {
        var script = Path.Join(AppContext.BaseDirectory, "local-postgres");
        Shell.Run("bash", script, "start", folder, "5432");
        Shell.Run("bash", script, "stop", folder);
        File.AppendAllText(Path.Join(folder, "data/postgresql.conf"), $"listen_addresses = '{Hub}'\n");
        File.AppendAllText(Path.Join(folder, "data/pg_hba.conf"), "host all all samenet scram-sha-256\n");
        return Shell.Run("bash", script, "start", folder).Replace("127.0.0.1", Hub, StringComparison.Ordinal);
    }
}
