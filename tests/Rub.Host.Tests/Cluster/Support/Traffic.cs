using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;

namespace Rub.Host.Tests.Cluster.Support;

/// <summary>Robots that send each step to a node at random, and to the next until one acknowledges it.</summary>
internal sealed class Traffic : IDisposable
{
    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(400),
        BetweenAttempts = TimeSpan.FromMilliseconds(100);

    private static int named;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly ConcurrentQueue<(string Robot, TimeSpan At, string Answer)> acknowledged = [];
    private readonly Task[] drivers;
    private volatile bool stopping, abandoned;

    public Traffic(IReadOnlyList<Node> nodes, int robots)
    {
        Robots = [.. Enumerable.Range(0, robots).Select(_ => $"rover-{Interlocked.Increment(ref named)}")];
        drivers = [.. Robots.Select((robot, seed) => Task.Run(() => DriveAsync(robot, nodes, new(seed))))];
    }

    public string[] Robots { get; }

    /// <summary>How long a robot waits for one answer. Unless a node hangs, it can leave that to the service.</summary>
    public TimeSpan Timeout { get; set; } = Wait.Patience;

    public TimeSpan Now => clock.Elapsed;

    public List<string> AnswersTo(string robot) =>
        [.. acknowledged.Where(step => step.Robot == robot).Select(step => step.Answer)];

    /// <summary>Waits until every robot has had a step acknowledged that it sent from now on.</summary>
    public Task ProgressAsync()
    {
        var since = Now;
        return Wait.UntilAsync("every robot takes steps", async () =>
        {
            await Task.WhenAll(drivers.Where(driver => driver.IsCompleted));
            return Robots.All(robot => acknowledged.Count(step => step.Robot == robot && step.At > since) >= 2);
        });
    }

    /// <summary>The longest that any robot went without an acknowledgement.</summary>
    public TimeSpan LongestGap(TimeSpan since) => Robots.Max(robot =>
    {
        TimeSpan[] times =
            [since, .. acknowledged.Where(step => step.Robot == robot && step.At > since).Select(step => step.At), Now];
        return times.Zip(times[1..], (before, after) => after - before).Max();
    });

    /// <summary>Lets each robot finish the step that it has begun.</summary>
    public Task StopAsync()
    {
        stopping = true;
        return Task.WhenAll(drivers).WaitAsync(Wait.Patience);
    }

    public void Dispose() => abandoned = true;

    private async Task DriveAsync(string robot, IReadOnlyList<Node> nodes, Random random)
    {
        for (var (step, node, begun) = (0, 0, false); !abandoned && (begun || !stopping);)
        {
            using var patience = new CancellationTokenSource(Timeout);
            node = begun ? (node + 1) % nodes.Count : random.Next(nodes.Count);
            var path = Laps.Path(robot, step);
            var (status, body) = await nodes[node].SendAsync(HttpMethod.Put, path, Laps.Bodies[step], patience.Token);
            begun = status is 0 or HttpStatusCode.ServiceUnavailable or HttpStatusCode.TooManyRequests;
            if (!begun)
            {
                // A 404 or a 409 would tell the robot that steps were lost.
                Assert.True(status is HttpStatusCode.OK or HttpStatusCode.Created, $"{path} got {status}: {body}");
                acknowledged.Enqueue((robot, Now, body));
                step++;
            }
            await Task.Delay(begun ? BetweenAttempts : Pace);
        }
    }
}
