using System.Net;
using System.Net.NetworkInformation;
using System.Text;
using Rub.Host.Tests.Service.Support;

namespace Rub.Host.Tests.Cluster.Support;

/// <summary>A service's HTTP side. A node that cannot be reached answers with status 0.</summary>
internal abstract class Node
{
    private static readonly HttpClient Client =
        new(new SocketsHttpHandler { UseProxy = false }) { Timeout = Wait.Patience };

    // Below the ports that the system gives to outgoing connections, so one stays free while its node restarts.
    private static int lastPort = Random.Shared.Next(10_000, 19_000);

    public string Url { get; } = $"http://127.0.0.1:{FreePort()}";

    public static string FreeAddress() => $"127.0.0.1:{FreePort()}";

    public async Task<(HttpStatusCode Status, string Body)> SendAsync(
        HttpMethod method, string path, string json = null, CancellationToken cancellation = default)
    {
        using var request = new HttpRequestMessage(method, Url + path);
        request.Content = json is null ? null : new StringContent(json, Encoding.UTF8, "application/json");
        try
        {
            using var response = await Client.SendAsync(request, cancellation);
            return (response.StatusCode, await response.Content.ReadAsStringAsync(cancellation));
        }
        catch (Exception error)
            when (error is HttpRequestException or OperationCanceledException or System.Net.Sockets.SocketException)
        {
            return (0, error.Message);
        }
    }

    public async Task<HttpStatusCode> StatusOfAsync(string path) => (await SendAsync(HttpMethod.Get, path)).Status;

    public Task<string> GetAsync(string path) => SucceedAsync(HttpMethod.Get, path);

    /// <summary>Repeats the request for as long as the answer says to.</summary>
    public async Task<(HttpStatusCode Status, string Body)> InsistAsync(
        HttpMethod method, string path, string json = null)
    {
        (HttpStatusCode Status, string Body) answer = default;
        await Wait.UntilAsync($"{Url}{path} answers", async () =>
            (answer = await SendAsync(method, path, json)).Status is not HttpStatusCode.ServiceUnavailable);
        return answer;
    }

    public async Task<string> SucceedAsync(HttpMethod method, string path, string json = null)
    {
        var answer = await InsistAsync(method, path, json);
        Assert.True((int)answer.Status / 100 == 2, $"{method} {path}: {answer}");
        return answer.Body;
    }

    /// <summary>The data of a robot's first events.</summary>
    public async Task<List<string>> EventsAsync(string robot, int count)
    {
        using var patience = new CancellationTokenSource(Wait.Patience);
        using var request = new HttpRequestMessage(HttpMethod.Get, $"{Url}/v1/robots/{robot}/events");
        request.Headers.Add("Last-Event-ID", "-1");
        using var response = await Client.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, patience.Token);
        using var stream = await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync(patience.Token);
        return await System.Net.ServerSentEvents.SseParser.Create(stream).EnumerateAsync(patience.Token)
            .Select(item => item.Data).Take(count).ToListAsync(patience.Token);
    }

    public async Task<double> GaugeAsync(string name) =>
        Prometheus.Sum((await SendAsync(HttpMethod.Get, "/metrics")).Body, name);

    public Task ReadyAsync() => Wait.UntilAsync($"{Url} is ready", async () =>
    {
        RequireRunning();
        return await StatusOfAsync("/health/ready") == HttpStatusCode.OK;
    });

    protected abstract void RequireRunning();

    private static int FreePort()
    {
        var taken =
            IPGlobalProperties.GetIPGlobalProperties()
                .GetActiveTcpListeners()
                .Select(listener => listener.Port)
                .ToHashSet();
        while (true)
            if (Interlocked.Increment(ref lastPort) is var port && !taken.Contains(port))
                return port;
    }
}
