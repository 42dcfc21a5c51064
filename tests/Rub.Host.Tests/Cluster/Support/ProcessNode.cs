using System.Collections.Concurrent;
using System.Diagnostics;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster.Support;

/// <summary>A node in a process of its own, to be sent signals and started again at the same addresses.</summary>
internal sealed class ProcessNode(string database) : Node, IDisposable
{
    private readonly ConcurrentQueue<string> log = [];
    private Process process;

    public string Address { get; } = FreeAddress();

    /// <summary>Of all its runs.</summary>
    public string Log => string.Join('\n', log);

    public void Start(ProcessNode seed)
    {
        Dispose();
        string[] arguments = ["serve", "--urls", Url, "--cluster", Address, "--seed-nodes", seed.Address];
        process = Process.Start(new ProcessStartInfo(Path.Join(AppContext.BaseDirectory, "rub"), arguments)
        {
            Environment = { ["RUB_POSTGRES"] = database },
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        });
        process.OutputDataReceived += (_, line) => log.Enqueue(line.Data);
        process.ErrorDataReceived += (_, line) => log.Enqueue(line.Data);
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
    }

    public void Signal(string name) => process.Signal(name);

    public async Task<int> ExitCodeAsync()
    {
        await process.WaitForExitAsync().WaitAsync(Wait.Patience);
        return process.ExitCode;
    }

    public void Dispose()
    {
        process?.Kill();
        process?.WaitForExit();
        process?.Dispose();
        process = null;
    }

    protected override void RequireRunning() => Assert.False(process.HasExited, $"Node {Address} ended.");
}
