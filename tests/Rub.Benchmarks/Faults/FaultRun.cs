using System.Diagnostics;
using System.Text;
using Google.Protobuf;
using Rub.Host.Api.Contracts;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Benchmarks.Faults;

internal enum FaultKind
{
    Kill,
    Pause,

    /// <summary>One node from both others.</summary>
    Partition,

    /// <summary>Two nodes from each other, while the third reaches both.</summary>
    BrokenLink,
    DatabaseCut,
}

/// <param name="Length">Null for one that lasts until the robots have gone on without the node.</param>
internal sealed record Fault(FaultKind Kind, int Node, TimeSpan? Length);

/// <summary>What was acknowledged of one kind, against what the store has.</summary>
internal sealed record Audit(string Kind, long Acknowledged, long Lost, long Doubled);

/// <summary>Robots that step on a testbed's cluster, sites that change there, and the faults that befall it.</summary>
internal sealed class FaultRun : IDisposable
{
    private const int RobotCount = 20;

    private static readonly TimeSpan Lasting = TimeSpan.FromSeconds(10), Patience = TimeSpan.FromMinutes(3);

    private readonly Testbed testbed;
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly CancellationTokenSource stop = new();
    private readonly SteppingRobot[] robots;
    private readonly SiteEditor editor;
    private readonly SiteCrew crew;
    private Task[] driving = [];

    public FaultRun(Testbed testbed, int mostSteps)
    {
        this.testbed = testbed;
        byte[][] bodies =
            [.. SyntheticLog.Road(Space.Planar, mostSteps, seed: 1).Steps.Select((step, number) => ApiJson.Write(
                number == 0
                    ? FrameEncoder.Create(step.Frame, new(), null)
                    : (IMessage)FrameEncoder.Step(step.Frame, number, null)))];
        robots =
        [
            .. Enumerable.Range(0, RobotCount)
                .Select(number => new SteppingRobot($"rover-{number}", number, bodies, testbed.Nodes, clock)),
        ];
        editor = new(seed: RobotCount, testbed.Nodes, clock);
        crew = new(mostSteps, testbed.Nodes, clock);
    }

    private IEnumerable<InsistentCaller> SiteCallers => [editor, .. crew.Robots];

    private IEnumerable<InsistentCaller> Callers => robots.Concat(SiteCallers);

    public async Task StartAsync()
    {
        Array.ForEach(testbed.Nodes, node => node.Start());
        await WholeAsync(withRobots: false);
        await crew.FoundSiteAsync();
        driving = [.. Callers.Select(caller => Task.Run(() => caller.DriveAsync(stop.Token)))];
        await ProgressAsync();
    }

    /// <returns>
    /// The longest waits from the fault until the cluster is whole again: of any robot that is in no site, and of any
    /// change of a site or robot in one.
    /// </returns>
    public async Task<(TimeSpan Robots, TimeSpan Sites)> InflictAsync(Fault fault)
    {
        var start = clock.Elapsed;
        var mend = Begin(fault);
        await Task.Delay(fault.Length ?? Lasting);
        if (fault.Length is null)
            await UntilAsync(
                "the robots go on",
                () => Task.FromResult(Callers.All(caller => caller.HasProgressedSince(start + Lasting / 10))));
        mend();
        // A node may be given up for a fault that has just ended.
        await Task.Delay(fault.Length is null ? TimeSpan.Zero : Lasting / 4);
        await WholeAsync(withRobots: true);
        await ProgressAsync();
        return (robots.Max(robot => robot.LongestWait(start)), SiteCallers.Max(caller => caller.LongestWait(start)));
    }

    /// <summary>Keeps every core busy twice over, and each node busy with bodies of the largest size.</summary>
    /// <returns>The longest wait of any robot, and how many large bodies were answered.</returns>
    public async Task<(TimeSpan LongestWait, int Bodies)> StrainAsync(TimeSpan length)
    {
        var start = clock.Elapsed;
        using var over = new CancellationTokenSource(length);
        var spinners = Enumerable.Range(0, 2 * Environment.ProcessorCount)
            .Select(_ => Process.Start("sh", ["-c", "while :; do :; done"])).ToList();
        var bodies = await Task.WhenAll(testbed.Nodes.Select(node => SendLargeBodiesAsync(node, over.Token)));
        spinners.ForEach(spinner => spinner.Kill());
        await ProgressAsync();
        return (robots.Max(robot => robot.LongestWait(start)), bodies.Sum());
    }

    public async Task<Audit[]> FinishAsync()
    {
        await stop.CancelAsync();
        await Task.WhenAll(driving).WaitAsync(Patience);
        var audits = await Task.WhenAll(robots.Select(robot => robot.AuditAsync(testbed.Database))).WaitAsync(Patience);
        var steps = new Audit(
            "steps", robots.Sum(robot => robot.Count), audits.Sum(one => one.Lost), audits.Sum(one => one.Doubled));
        await UntilAsync("the site has what its robots have seen", crew.HasCaughtUpAsync);
        return [steps, .. await editor.AuditAsync(), await crew.AuditAsync()];
    }

    public void Dispose() => stop.Dispose();

    /// <summary>
    /// The worst for the network: each "0," becomes eight bytes. The robot's own node then refuses it.
    /// </summary>
    private static async Task<int> SendLargeBodiesAsync(TestbedNode node, CancellationToken over)
    {
        var zeros = string.Join(',', Enumerable.Repeat('0', (4 << 20) - 100));
        var body = Encoding.UTF8.GetBytes($$"""{"observations":[{"type":"position","value":[{{zeros}}]}]}""");
        var answered = 0;
        while (!over.IsCancellationRequested)
            try
            {
                using var response = await node.Http.PutAsync(
                    "v1/robots/rover-0/amendments/1", new ByteArrayContent(body), over);
                answered += (int)response.StatusCode == 422 ? 1 : 0;
            }
            catch (Exception error) when (error is HttpRequestException or OperationCanceledException)
            {
                await Task.Delay(100, CancellationToken.None);
            }
        return answered;
    }

    /// <returns>What ends the fault.</returns>
    private Action Begin(Fault fault)
    {
        var node = testbed.Nodes[fault.Node];
        switch (fault.Kind)
        {
            case FaultKind.Kill:
                node.Kill();
                return node.Start;
            case FaultKind.Pause:
                node.Signal("STOP");
                return () => node.Signal("CONT");
            case FaultKind.Partition:
                Testbed.Part(node, testbed.Nodes.Except([node]));
                break;
            case FaultKind.BrokenLink:
                Testbed.Part(node, [testbed.Nodes[(fault.Node + 1) % testbed.Nodes.Length]]);
                break;
            default:
                Testbed.CutFromDatabase(node);
                break;
        }
        return () => Testbed.Heal(node);
    }

    private Task WholeAsync(bool withRobots) => UntilAsync("the cluster is whole", async () =>
        (await Task.WhenAll(testbed.Nodes.Select(node => node.IsWholeAsync(testbed.Nodes.Length, withRobots))))
            .All(whole => whole));

    private Task ProgressAsync()
    {
        var since = clock.Elapsed;
        return UntilAsync(
            "every robot steps", () => Task.FromResult(Callers.All(caller => caller.HasProgressedSince(since))));
    }

    private async Task UntilAsync(string what, Func<Task<bool>> holds)
    {
        for (var start = clock.Elapsed; !await holds(); await Task.Delay(250))
        {
            await Task.WhenAll(driving.Where(robot => robot.IsCompleted));
            if (clock.Elapsed - start > Patience)
                throw new IOException($"waited in vain until {what}");
        }
    }
}
