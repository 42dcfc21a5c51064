using System.Collections.Concurrent;
using System.Diagnostics;

namespace Rub.Benchmarks.Faults;

/// <summary>Sends each request to a node at random, and then to the next in turn until one acknowledges it.</summary>
internal abstract class InsistentCaller(int seed, TestbedNode[] nodes, Stopwatch clock)
{
    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(400),
        BetweenAttempts = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    private readonly ConcurrentQueue<(TimeSpan At, string Answer)> acknowledged = [];

    public int Count => acknowledged.Count;

    protected IEnumerable<string> Answers => acknowledged.Select(request => request.Answer);

    /// <summary>For an audit, when all nodes are whole.</summary>
    protected HttpClient Http => nodes[0].Http;

    /// <summary>Finishes the request that it has begun when it is told to stop.</summary>
    /// <exception cref="IOException">An answer says that something was lost.</exception>
    public async Task DriveAsync(CancellationToken stop)
    {
        for (var random = new Random(seed);
            !stop.IsCancellationRequested;
            await Task.Delay(Pace, CancellationToken.None))
            for (var node = random.Next(nodes.Length);
                !await TrySendAsync(nodes[node]);
                node = (node + 1) % nodes.Length)
                await Task.Delay(BetweenAttempts, CancellationToken.None);
    }

    /// <summary>The first might have been on its way already.</summary>
    public bool HasProgressedSince(TimeSpan time) => acknowledged.Count(one => one.At > time) >= 2;

    /// <summary>The longest that it has gone without an acknowledgement, from then until now.</summary>
    public TimeSpan LongestWait(TimeSpan since)
    {
        TimeSpan[] times = [since, .. acknowledged.Select(one => one.At).Where(time => time > since), clock.Elapsed];
        return times.Zip(times[1..], (before, after) => after - before).Max();
    }

    /// <param name="number">From 0.</param>
    protected abstract (HttpMethod Method, string Route, byte[] Body) RequestOf(int number);

    private async Task<bool> TrySendAsync(TestbedNode node)
    {
        var (method, route, body) = RequestOf(Count);
        using var request = new HttpRequestMessage(method, route) { Content = new ByteArrayContent(body) };
        try
        {
            using var patience = new CancellationTokenSource(Patience);
            using var response = await node.Http.SendAsync(request, patience.Token);
            if ((int)response.StatusCode is 408 or 429 or 503)
                return false;
            var answer = await response.Content.ReadAsStringAsync(patience.Token);
            acknowledged.Enqueue(
                response.IsSuccessStatusCode ? (clock.Elapsed, answer) : throw new IOException($"{route}: {answer}"));
            return true;
        }
        catch (Exception error)
            when (error is HttpRequestException or OperationCanceledException or System.Net.Sockets.SocketException)
        {
            return false;
        }
    }
}
