using System.CommandLine;
using Rub.Host.Api.Client;
using Rub.Host.Reports;
using Rub.Host.Runs;
using Rub.Perception;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Commands;

internal sealed class SimulateCommand : Command
{
    private readonly Argument<string> name = new("SCENARIO")
    {
        Description = $"{string.Join(", ", Scenario.BuiltIn)} or a JSON file.",
        DefaultValueFactory = _ => Scenario.Default,
    };

    private readonly RunFlags flags = new();
    private readonly ServerFlags server = new();
    private readonly PlannerFlags planner = new();
    private readonly Option<int> seed = PlannerFlags.Seed();
    private readonly Option<bool> anonymous =
        new("--anonymous") { Description = "Hide the landmarks' ids from the robot." };

    public SimulateCommand()
        : base("simulate", "Let a robot plan, act and infer in a world that it does not know.")
    {
        Arguments.Add(name);
        foreach (var option in flags.All.Concat(planner.All).Append(seed).Append(anonymous))
            Options.Add(option);
        server.AddTo(this);
        // Or a mistyped flag would be taken for a scenario.
        name.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: ['-', '-', ..] flag }])
                result.AddError($"Unrecognized option '{flag}'.");
        });
        SetAction(RunAsync);
    }

    private async Task RunRemotelyAsync(
        ParseResult parsed, ClosedLoop loop, RobotClient client, CancellationToken cancellation)
    {
        var error = parsed.InvocationConfiguration.Error;
        var scenario = loop.Scenario;
        loop = loop with { Scenario = scenario with { HasOracle = false } };
        var robot = new RemoteRobot(client, scenario.Space, flags.SlamOptions(parsed) with { Sensor = scenario.Sensor })
        {
            Rate = server.Rate(parsed),
            MotionNoise = scenario.Vehicle.Noise,
            Robust = parsed.GetValue(flags.Robust),
            Calibrates = loop.Calibrates,
        };
        var mission = await ProgressBar.ShowAsync(
            "Simulating", error, progress => loop.RunAsync(robot, progress, cancellation));
        var (summary, path) = await RemoteSummary.FetchAsync(robot, mission.ToLog(), cancellation);
        if (scenario.HasOracle)
            summary.Warn("a service has no oracle, so it predicts as for any robot");
        summary.With(mission, [.. path.Select(pose => pose.Position)]);
        await flags.PrintAsync(parsed, scenario.Name, summary);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var error = parsed.InvocationConfiguration.Error;
        var scenario = ScenarioReader.Load(parsed.GetRequiredValue(name), planner.Explores(parsed));
        scenario = scenario with { HasOracle = scenario.HasOracle && !parsed.GetValue(anonymous) };
        var loop = new ClosedLoop(scenario, planner.Policy(parsed, scenario), parsed.GetValue(seed))
        {
            MaxSteps = parsed.GetValue(flags.Steps) ?? scenario.MaxSteps,
            IsAnonymous = parsed.GetValue(anonymous),
            Loss = flags.LossOf(parsed),
            Calibrates = flags.Calibrates(parsed),
        };
        if (scenario.Fleet is not null)
        {
            await new FleetSimulation(parsed, flags, server, loop).RunAsync(cancellation);
            return;
        }
        if (server.AreGiven(parsed))
        {
            await server.DriveAsync(
                parsed, scenario.Name, client => RunRemotelyAsync(parsed, loop, client, cancellation));
            return;
        }
        var names = RunFiles.NamesOf(scenario);
        using var folder = RunFiles.OpenFolder(parsed.GetValue(flags.Out), names, cancellation);
        folder?.RefuseToReplace(names, [scenario.Name, .. scenario.Indoors?.FloorPlan.Files ?? []]);

        var spec = new RobotSpec(scenario.Space) { Options = flags.SlamOptions(parsed) };
        if (loop.IsAnonymous)
            spec = spec.WithoutIds();
        var verifyEvery = parsed.GetValue(flags.Verify);
        var (mission, run) = await ProgressBar.ShowAsync(
            "Simulating",
            error,
            progress => LocalRobot.SimulateAsync(loop, spec.Options, verifyEvery, progress, cancellation));

        var summary = RunSummary.Of(run).With(mission, run.Steps.Select((_, step) => run.PoseAt(step).Position));
        if (!mission.IsOver && parsed.GetValue(flags.Steps) is null)
            summary.Warn($"stopped after {loop.MaxSteps:N0} steps; raise maxSteps");
        if (loop.Loss is not null)
            summary.AddOutliers(run.Inliers);
        if (loop.IsAnonymous)
            summary.AddAssociation(mission.ToLog(), run);
        summary.AddSelfCheck(run.State);
        if (run.State.Scans is { } scans)
            summary.AddScans(scans.Counts, scans.Map.Count);
        if (folder is not null)
        {
            var grid = RunFiles.Write(folder, run, null, summary, error);
            RunReport.OfSimulation(run, mission, summary, grid).Write(folder, error);
            folder.Commit();
        }
        await flags.PrintAsync(parsed, scenario.Name, summary);
    }
}
