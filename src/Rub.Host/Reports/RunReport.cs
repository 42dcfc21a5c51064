using Rub.Math.Reuse;
using Rub.Perception.Evaluation;
using Rub.Perception.Mapping;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Reports;

/// <summary>The report of one robot's run.</summary>
internal static class RunReport
{
    public static Report OfReplay(
        string log, RunResult run, GroundTruth? truth, RunSummary summary, OccupancyGrid? grid = null) =>
        new($"Replay of {log}", summary,
            [
                () => MapChart.OfReplay(run, truth) with { Grid = grid },
                .. NavigationCharts.Of(run, truth),
                .. Updates(run),
            ]);

    public static Report OfSimulation(RunResult run, Mission mission, RunSummary summary, OccupancyGrid? grid) =>
        new($"Simulation of {mission.Scenario.Name}", summary,
            [
                () => MapChart.OfSimulation(run, mission) with { Grid = grid },
                .. ExplorationCharts.Of(mission.Coverage),
                () => Uncertainty(mission),
                .. Updates(run),
            ]);

    private static Chart Uncertainty(Mission mission)
    {
        var errors = mission.Steps.Zip(
            mission.World.Path, (step, truth) => (step.Estimate.Pose.Position - truth.Position).Length);
        var limits = mission.Steps.Select(_ => mission.Scenario.SigmaLimit).Where(double.IsFinite);
        var closures = mission.LoopClosures.Select(step => ((double)step, mission.Steps[step].PositionSigma));
        return new("Position uncertainty", "step", "m", [
            Series.ByStep("true error", Series.Grey, errors),
            Series.ByStep("sigma", Series.Orange, mission.Steps.Select(step => step.PositionSigma)),
            Series.ByStep("limit", Series.Black, limits, Mark.Dashes),
            new("loop closures", Series.Pink, [.. closures], Mark.Rings) { Width = 3 },
        ]);
    }

    private static IEnumerable<Func<Chart>> Updates(RunResult run)
    {
        var options = run.State.Slam.Options;
        var trace = new UpdateTrace(options.Method.Name(), Series.Blue, [.. run.Steps.Select(step => step.Update)]);
        yield return () => StepCharts.Latency(trace);
        yield return () => StepCharts.Cumulative(trace);
        yield return () => StepCharts.Eliminated(trace);
        yield return () => StepCharts.Factors(trace);
        if (options.Reuses)
            yield return () => StepCharts.Shares(trace);
    }
}
