using System.CommandLine;
using Rub.Host.Api.Client;
using Rub.Host.Reports;
using Rub.Host.Runs;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Runs;

namespace Rub.Host.Commands;

internal sealed class ReplayCommand : Command
{
    private const string Odometry = "odometry", ConstantVelocity = "constant-velocity";

    private readonly LogFlags source = new();
    private readonly RunFlags flags = new();
    private readonly PerceptionFlags perception = new();
    private readonly ScanFlags scans = new();
    private readonly ServerFlags server = new();
    private readonly Option<bool> converge =
        new("--converge") { Description = "After the last step, optimise to convergence." };

    private readonly Option<string> action = new Option<string>("--action")
    {
        Description = "What the planner knows of the next motion.",
        DefaultValueFactory = _ => Odometry,
    }.AcceptOnlyFromAmong(Odometry, ConstantVelocity);

    private readonly Option<string?> groundTruth = new("--groundtruth")
    {
        Description = "Report the position error against a TUM, KITTI or EuRoC trajectory.",
        HelpName = "FILE",
    };

    public ReplayCommand()
        : base("replay", "Run a recorded log through the actors, one pose a step.")
    {
        source.AddTo(this);
        foreach (var option in flags.All.Concat([action, converge, groundTruth, .. perception.All, .. scans.All]))
            Options.Add(option);
        server.AddTo(this);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        // The log's space is not known yet, but nearly all of the solver is the same in both.
        var compiling = server.AreGiven(parsed)
            ? Task.CompletedTask
            : JitWarmUp.StartAsync(flags.SlamOptions(parsed), Space.Planar);
        var map = await Interruptible.RunAsync(() => scans.ReadMap(parsed), cancellation);
        var start = scans.ReadStart(parsed, map);
        var reading = source.Options(parsed) with
        {
            Images = perception.Images(parsed),
            HasMap = map is not null,
            MapDatum = map?.Datum,
        };
        var whole = await source.ReadAsync(parsed, reading, cancellation);
        var log = whole.First(parsed.GetValue(flags.Steps) ?? int.MaxValue);
        var scoring = await Interruptible.RunAsync(
            () => Scoring.Read(whole, log, parsed.GetValue(groundTruth), parsed.GetValue(scans.Relations)),
            cancellation);
        foreach (var warning in scoring.Warnings)
            await parsed.InvocationConfiguration.Error.WriteLineAsync(warning);
        if (map is not null && log.Scans is null)
            throw new InputException($"{log.Name}: has no laser scans to find in a map; leave --map out");
        log = ReplaySetup.InMap(log, map);
        using var folder = OpenFolder(parsed, log, cancellation);

        var spec = new RobotSpec(log.Space)
        {
            Rig = log.Rig,
            Map = map,
            Extends = parsed.GetValue(scans.Extend),
            Robust = flags.LossOf(parsed),
            Calibrates = flags.Calibrates(parsed),
        };
        spec = spec with { Options = flags.SlamOptions(parsed, spec.DefaultRetention) };
        var setup = new ReplaySetup(log, spec, start, parsed.GetValue(perception.Anonymous));
        if (parsed.GetValue(converge))
            setup.RequireAllSamples();
        if (server.AreGiven(parsed))
        {
            await ReplayOnServerAsync(parsed, setup, scoring, cancellation);
            return;
        }

        var replay = new Replay(setup.Spec)
        {
            ConstantVelocity = parsed.GetValue(action) == ConstantVelocity,
            VerifyEvery = parsed.GetValue(flags.Verify),
            Truth = scoring.Truth,
        };
        var result = await ReplayHereAsync(parsed, setup.Played, replay, compiling, cancellation);
        var summary = setup.Summarize(result, scoring);
        if (folder is not null)
            ReplayFiles.Write(folder, setup.Log, result, scoring.Truth, summary, parsed.InvocationConfiguration.Error);
        await flags.PrintAsync(parsed, log.Name, summary);
    }

    private OutputFolder? OpenFolder(ParseResult parsed, SlamLog log, CancellationToken cancellation)
    {
        var folder = RunFiles.OpenFolder(parsed.GetValue(flags.Out), RunFiles.NamesOf(log), cancellation);
        folder?.RefuseToReplace(
            RunFiles.NamesOf(log), log.Name, parsed.GetValue(groundTruth),
            perception.Images(parsed).Odometry, parsed.GetValue(scans.Relations));
        folder?.RefuseToReplace(RunFiles.NamesOf(log), scans.MapFiles(parsed));
        return folder;
    }

    private async Task<RunResult> ReplayHereAsync(
        ParseResult parsed, SlamLog log, Replay replay, Task compiling, CancellationToken cancellation)
    {
        RunResult result;
        using (var system = await Interruptible.RunAsync(() => new LocalSystem(threads: 1), cancellation))
        {
            await Interruptible.RunAsync(
                () => replay.WarmUpAsync(system, compiling, cancellation, like: log), cancellation);
            result = await ProgressBar.ShowAsync(
                "Replaying",
                parsed.InvocationConfiguration.Error,
                progress => replay.RunAsync(system, log, progress, cancellation));
        }
        return parsed.GetValue(converge)
            ? await Interruptible.RunAsync(() => result.Converged(cancellation), cancellation)
            : result;
    }

    private Task ReplayOnServerAsync(
        ParseResult parsed, ReplaySetup setup, Scoring scoring, CancellationToken cancellation)
    {
        var log = setup.Log;
        if (log.Format == LogFormat.Kitti)
            throw new InputException($"{log.Name}: images are replayed in this process only; leave --server out");
        if (log.Steps.Any(step => step.Frame.Sightings.Any(seen => seen.At is not null)))
            throw new InputException(
                $"{log.Name}: bearings without a range are replayed in this process only; leave --server out");
        if (parsed.GetValue(scans.Map) is not null)
            throw new InputException("--map is for a replay in this process; leave --server out");
        return server.DriveAsync(parsed, log.Name, async client =>
        {
            var robot = new RemoteRobot(client, log.Space, setup.Spec.Options)
            {
                Rate = server.Rate(parsed),
                Robust = parsed.GetValue(flags.Robust),
                Rig = log.Rig,
                Calibrates = flags.Calibrates(parsed),
            };
            var constantVelocity = parsed.GetValue(action) == ConstantVelocity;
            var error = parsed.InvocationConfiguration.Error;
            var (summary, path) = await ProgressBar.ShowAsync("Replaying", error, async progress =>
            {
                await robot.ReplayAsync(setup.Played, constantVelocity, progress, cancellation);
                return await RemoteSummary.FetchAsync(robot, setup.Played, cancellation);
            });
            summary.AddPrintedWarnings([.. log.Warnings, .. scoring.Warnings]);
            summary.AddTooOld(setup.Spec.Options.Retain, setup.TooOld);
            scoring.AddTo(summary, path);
            if (log.Sources is { } sources)
                summary.AddSources(sources);
            await flags.PrintAsync(parsed, log.Name, summary);
        });
    }
}
