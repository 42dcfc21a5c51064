using MathNet.Numerics.Random;

namespace Rub.Perception.Simulation;

/// <summary>The closed loops of a scenario's robots, in step. Each has its own order of targets.</summary>
internal sealed class FleetLoop
{
    private readonly ISimulatedSite site;
    private readonly List<MissionRun> runs = [];

    public FleetLoop(ClosedLoop loop, ISimulatedSite site)
    {
        this.site = site;
        var scenario = loop.Scenario;
        var random = new MersenneTwister(loop.Seed, threadSafe: false);
        Floor = new(scenario.Indoors!.FloorPlan, scenario.Fleet, random.Next());
        foreach (var start in scenario.Fleet!.Starts)
        {
            var targets = scenario.Targets.ToArray();
            random.Shuffle(targets);
            var own = scenario with { Start = start, Targets = [.. targets] };
            runs.Add(new(loop with { Scenario = own }, new(own, random.Next(), Floor), site.Join()));
        }
    }

    public LiveFloor Floor { get; }

    public IReadOnlyList<Mission> Missions => runs.ConvertAll(run => run.Mission);

    /// <inheritdoc cref="Mission.Coverage"/>
    public Coverage? Coverage => field ??= Missions[0].Scenario.Explores ? new(Missions) : null;

    /// <param name="progress">Is told the share done.</param>
    /// <inheritdoc cref="MissionRun.StepAsync"/>
    public async Task RunAsync(Action<double> progress, CancellationToken cancellation)
    {
        while (await StepAsync(cancellation))
            progress(runs.Average(run => run.Progress));
    }

    /// <returns>False if every robot has ended.</returns>
    /// <inheritdoc cref="MissionRun.StepAsync"/>
    public async Task<bool> StepAsync(CancellationToken cancellation)
    {
        foreach (var run in runs.Where(run => !run.HasEnded))
            await run.StepAsync(cancellation);
        site.Tick();
        Floor.Advance(runs.ConvertAll(run => run.Mission.World.Path[^1].AsPose2().Position));
        return !runs.TrueForAll(run => run.HasEnded);
    }
}
