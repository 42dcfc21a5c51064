using System.Collections.Concurrent;
using System.Diagnostics;

namespace Rub.Host.Tests.Ros.Support;

/// <summary><c>rub ros</c> in a process of its own, in a network of its own.</summary>
internal sealed class NodeProcess : IDisposable
{
    private readonly ConcurrentQueue<string> log = [];
    private readonly OwnNetwork network;

    private NodeProcess(Process process, OwnNetwork network)
    {
        Process = process;
        this.network = network;
    }

    public Process Process { get; }

    public string Log => string.Join('\n', log);

    /// <summary>Returns once the node and the peer have found each other.</summary>
    public static Task<NodeProcess> StartAsync(
        OwnNetwork network, RosPeer peer, string folder, params string[] flags) =>
        StartAsync(network, peer, folder, ["ROS_LOCALHOST_ONLY=1", "ROS_DISTRO=jazzy"], flags);

    /// <param name="variables">Each as NAME=VALUE.</param>
    public static async Task<NodeProcess> StartAsync(
        OwnNetwork network, RosPeer peer, string folder, string[] variables, string[] flags)
    {
        var before = peer.On("matched").Count;
        var program = Path.Join(AppContext.BaseDirectory, "rub");
        string[] command = [.. network.Prefix, "env", .. variables, program, "ros", "--data", folder, .. flags];
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var name in start.Environment.Keys.Where(IsSetting).ToList())
            start.Environment.Remove(name);
        var node = new NodeProcess(Process.Start(start), network);
        node.Process.ErrorDataReceived += (_, line) => node.log.Enqueue(line.Data);
        node.Process.BeginErrorReadLine();
        try
        {
            string[] needed = ["to-scan", "to-tf_static", "to-initialpose", "from-pose"];
            await node.UntilAsync("the peer to be found",
                () => !needed.Except(peer.On("matched").Skip(before).Select(line => line.Words[0])).Any());
            // Each side finds the other by itself, and what is sent before that is lost.
            // The node says when it hears this.
            await node.UntilAsync("the node to hear the peer", () =>
            {
                peer.Send("initialpose", 0, "greeting", 0, 0, 0, 0, 0, 0, 1);
                return node.Log.Contains("greeting", StringComparison.Ordinal);
            });
            await Task.Delay(TimeSpan.FromSeconds(1));
            return node;
        }
        catch
        {
            node.Dispose();
            throw;
        }
    }

    public async Task UntilAsync(string what, Func<bool> isSo)
    {
        for (var waited = Stopwatch.StartNew(); !isSo(); await Task.Delay(2))
            if (Process.HasExited || waited.Elapsed > TimeSpan.FromMinutes(2))
                throw new TimeoutException($"Waited in vain for {what}. The node said:\n{Log}");
    }

    public string Get(string route) => network.Run("curl", "--noproxy", "*", "-fsS", $"http://127.0.0.1:5080/{route}");

    /// <summary>With SIGKILL.</summary>
    public void Dispose()
    {
        Process.Kill();
        Process.WaitForExit();
        Process.Dispose();
    }

    private static bool IsSetting(string name) => name.Split('_')[0] is "RUB" or "ROS" or "CYCLONEDDS";
}
