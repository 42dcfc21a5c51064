using Rub.Host.Reports;
using Rub.Host.Runs;
using Rub.Math.Reuse;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Experiments;

/// <summary>A robot visits a scenario's targets once; every method is then timed on what it measured.</summary>
internal sealed record TargetsExperiment(string Name, string PaperGain, ImmutableArray<UpdateMethod> PaperRanking)
    : IExperiment
{
    public static TargetsExperiment Five { get; } =
        new("five-targets", "about 100 times, with otm-oo",
            [UpdateMethod.OtmOo, UpdateMethod.DuOo, UpdateMethod.Otm, UpdateMethod.Du]);

    public static TargetsExperiment Twelve { get; } =
        new("twelve-targets", "about 10 times, with otm-oo; 96% of that is the DA update", []);

    public async Task<ExperimentResult> RunAsync(
        ExperimentSettings settings, Action<double> progress, CancellationToken cancellation)
    {
        const double SimulationShare = 0.1;
        var scenario = ScenarioReader.Load(Name);
        var (mission, run) = await LocalRobot.SimulateAsync(
            ClosedLoop.Of(scenario, settings.Seed), new() { Settle = false }, null,
            share => progress(SimulationShare * share), cancellation);
        RepeatedTimer repeats = settings.Quick
            ? new(MaxRuns: 9, BudgetMilliseconds: 1)
            : new(MaxRuns: 1000, BudgetMilliseconds: 4);
        // Relinearising after every step also orders the tree anew, which gives the baseline its quickest updates.
        var options =
            new SlamOptions { Sensor = scenario.Sensor, RelinearizeThreshold = new SlamOptions().RelinearizeThreshold };
        var methods = new InterleavedBenchmark(options, repeats) { HasOracle = scenario.HasOracle };
        var comparison = methods.Run(
            mission.ToLog(), share => progress(double.Lerp(SimulationShare, 1, share)), cancellation);

        var summary = new RunSummary().With(mission, run.Steps.Select((_, step) => run.PoseAt(step).Position));
        return new(comparison, summary, PaperGain, [() => MapChart.OfSimulation(run, mission), .. comparison.Charts()])
        {
            PaperRanking = PaperRanking,
        };
    }
}
