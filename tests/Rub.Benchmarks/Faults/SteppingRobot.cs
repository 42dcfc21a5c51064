using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.ServerSentEvents;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Postgres;

namespace Rub.Benchmarks.Faults;

/// <summary>Sends each step to a node at random, and then to the next in turn until one acknowledges it.</summary>
internal sealed class SteppingRobot(int number, IReadOnlyList<byte[]> bodies, TestbedNode[] nodes, Stopwatch clock)
{
    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(400),
        BetweenAttempts = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    private readonly ConcurrentQueue<(TimeSpan At, string Answer)> acknowledged = [];

    public int Steps => acknowledged.Count;

    private string Route => $"v1/robots/rover-{number}";

    /// <summary>Finishes the step that it has begun when it is told to stop.</summary>
    /// <exception cref="IOException">An answer says that steps were lost.</exception>
    public async Task DriveAsync(CancellationToken stop)
    {
        for (var random = new Random(number);
            !stop.IsCancellationRequested;
            await Task.Delay(Pace, CancellationToken.None))
            for (var node = random.Next(nodes.Length);
                !await TryStepAsync(nodes[node]);
                node = (node + 1) % nodes.Length)
                await Task.Delay(BetweenAttempts, CancellationToken.None);
    }

    /// <summary>The first might have been on its way already.</summary>
    public bool HasSteppedSince(TimeSpan time) => acknowledged.Count(step => step.At > time) >= 2;

    /// <summary>The longest that it has gone without an acknowledgement, from then until now.</summary>
    public TimeSpan LongestWait(TimeSpan since)
    {
        TimeSpan[] times = [since, .. acknowledged.Select(step => step.At).Where(time => time > since), clock.Elapsed];
        return times.Zip(times[1..], (before, after) => after - before).Max();
    }

    /// <summary>
    /// Compares the store with what was acknowledged. An answer holds its step's time, so a second computation differs.
    /// </summary>
    public async Task<(int Lost, long Doubled)> AuditAsync(string database)
    {
        await using var connection = PostgresDatabase.Parse(database).Session();
        var rows = (long)connection.Run(
            "SELECT count(*) FROM rub.journal WHERE persistence_id = @p0", $"robot-rover-{number}");
        using var request =
            new HttpRequestMessage(HttpMethod.Get, $"{Route}/events") { Headers = { { "Last-Event-ID", "-1" } } };
        using var response = await nodes[0].Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
        var events = SseParser.Create(await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync())
            .EnumerateAsync();
        var stored = await events.Select(item => item.Data).Take((int)long.Min(rows, Steps)).ToListAsync();
        var kept = acknowledged.Zip(stored).Count(pair => pair.First.Answer == pair.Second);
        return (Steps - kept, long.Max(0, rows - Steps));
    }

    private async Task<bool> TryStepAsync(TestbedNode node)
    {
        var route = Steps == 0 ? Route : $"{Route}/steps/{Steps}";
        try
        {
            using var patience = new CancellationTokenSource(Patience);
            using var response = await node.Http.PutAsync(route, new ByteArrayContent(bodies[Steps]), patience.Token);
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
