using System.Collections.Concurrent;
using System.Diagnostics;
using Rub.Host.Api.Client;

namespace Rub.Host.Tests.Service.Support;

/// <summary><c>rub serve</c> in a process of its own, on a free port of loopback.</summary>
internal sealed class ServerProcess : IDisposable
{
    private readonly ConcurrentQueue<string> log = [];

    private ServerProcess(Process process) => Process = process;

    public Process Process { get; }

    public HttpClient Http { get; private set; }

    public string Log => string.Join('\n', log);

    /// <summary>Returns once it listens, which is before it is warm.</summary>
    public static Task<ServerProcess> StartAsync(string folder, params string[] flags) => StartAsync([], folder, flags);

    /// <param name="prefix">A command that becomes the one after it.</param>
    public static Task<ServerProcess> StartAsync(string[] prefix, string folder, params string[] flags) =>
        StartProgramAsync([.. prefix, Path.Join(AppContext.BaseDirectory, "rub")], folder, flags);

    public static async Task<ServerProcess> StartProgramAsync(string[] rub, string folder, string[] flags)
    {
        string[] command = [.. rub, "serve", "--urls", "http://127.0.0.1:0", "--data", folder, .. flags];
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var name in start.Environment.Keys.Where(name => name.StartsWith("RUB_", StringComparison.Ordinal))
            .ToList())
            start.Environment.Remove(name);
        var server = new ServerProcess(Process.Start(start));
        server.Process.ErrorDataReceived += (_, line) => server.log.Enqueue(line.Data);
        server.Process.BeginErrorReadLine();
        if (await server.Process.StandardOutput.ReadLineAsync() is not { } listening)
        {
            await server.Process.WaitForExitAsync();
            throw new IOException($"the service did not start: {server.Log}");
        }
        server.Http = RobotClient.Connect(new(listening.Split(' ')[^1]), null);
        server.Http.Timeout = TimeSpan.FromMinutes(10);
        return server;
    }

    public static async Task WaitUntilReadyAsync(HttpClient http)
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        while (!(await http.GetAsync("health/ready", patience.Token)).IsSuccessStatusCode)
            await Task.Delay(50, patience.Token);
    }

    /// <summary>With SIGKILL.</summary>
    public void Kill()
    {
        Process.Kill();
        Process.WaitForExit();
    }

    public void Dispose()
    {
        Kill();
        Http.Dispose();
        Process.Dispose();
    }
}
