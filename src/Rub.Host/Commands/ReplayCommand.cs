using System.CommandLine;
using System.Text.Json.Nodes;
using Rub.Host.Api.Client;
using Rub.Host.Reports;
using Rub.Host.Runs;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Landmarks;

namespace Rub.Host.Commands;

internal sealed class ReplayCommand : Command
{
    private const string Odometry = "odometry", ConstantVelocity = "constant-velocity";

    private readonly LogFlags source = new();
    private readonly RunFlags flags = new();
    private readonly PerceptionFlags perception = new();
    private readonly ServerFlags server = new();
    private readonly Option<bool> converge = new("--converge") { Description = "After the last step, optimise to convergence." };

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
        foreach (var option in flags.All.Concat([action, converge, groundTruth, .. perception.All]))
            Options.Add(option);
        server.AddTo(this);
        SetAction(RunAsync);
    }

    private static async Task<GroundTruth> ReadTruthAsync(
        string path, SlamLog log, int steps, TextWriter error, CancellationToken cancellation)
    {
        var truth = await Interruptible.RunAsync(() => GroundTruth.Read(path, log), cancellation);
        var matched = truth.Matched(steps);
        if (matched == 0)
            throw new InputException($"{path}: has none of the first {steps:N0} poses; raise --steps");
        if (matched < steps)
            await error.WriteLineAsync($"{path}: warning: has only {matched:N0} of the {steps:N0} poses; the error is of those");
        return truth;
    }

    private static void AddError(RunSummary summary, GroundTruth? truth, IEnumerable<Point3> path)
    {
        if (truth?.ErrorOf(path) is var (rmse, max))
            summary.Add(
                "error", $"{rmse:G4} m RMSE, at most {max:G4} m", ("error", new JsonObject { ["rmse"] = rmse, ["max"] = max }));
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var error = parsed.InvocationConfiguration.Error;
        // The log's space is not known yet, but nearly all of the solver is the same in both.
        var compiling = server.AreGiven(parsed) ? Task.CompletedTask : Compilation.StartAsync(flags.SlamOptions(parsed), Space.Planar);
        var log =
            await source.ReadAsync(parsed, source.Options(parsed) with { Images = perception.Images(parsed) }, cancellation);
        var steps = int.Min(parsed.GetValue(flags.Steps) ?? int.MaxValue, log.Steps.Count);
        var truth = parsed.GetValue(groundTruth) is { } truthPath
            ? await ReadTruthAsync(truthPath, log, steps, error, cancellation)
            : null;
        using var folder = RunFiles.OpenFolder(parsed.GetValue(flags.Out), cancellation);
        folder?.RefuseToReplace(RunFiles.Names, log.Name, parsed.GetValue(groundTruth), perception.Images(parsed).Odometry);
        var loss = flags.LossOf(parsed);
        log = loss is null ? log : log.WithLoss(loss);
        var anonymous = parsed.GetValue(perception.Anonymous);
        var options = flags.SlamOptions(parsed) with { SearchRadius = anonymous ? Associator.SearchRadius : 0 };
        var played = (anonymous ? log.WithoutIds() : log).First(steps).Within(options.Retain, out var tooOld);
        log = log.First(steps);
        if (server.AreGiven(parsed))
        {
            await ReplayOnServerAsync(parsed, log, played, options, truth, tooOld, cancellation);
            return;
        }

        var result = await ReplayHereAsync(parsed, played, options, truth, compiling, cancellation);
        var summary = RunSummary.Of(result);
        summary.AddTooOld(options.Retain, tooOld);
        if (loss is not null)
            summary.AddVerdicts(result.Verdicts);
        AddError(summary, truth, result.Steps.Select((_, step) => result.PoseAt(step).Position));
        if (result.Nees is { } nees)
            summary.Add("NEES", $"{nees:G3} for each dimension of the newest pose", ("nees", nees));
        if (anonymous)
            summary.AddAssociation(log, result);
        if (log.Format == LogFormat.Kitti)
            summary.AddImages(log, result, truth);
        if (folder is not null)
        {
            RunFiles.Write(folder, result, log, error);
            RunReport.OfReplay(log.Name, result, truth, summary).Write(folder, error);
            folder.Commit();
        }
        await flags.PrintAsync(parsed, log.Name, summary);
    }

    private async Task<RunResult> ReplayHereAsync(
        ParseResult parsed, SlamLog log, SlamOptions options, GroundTruth? truth, Task compiling, CancellationToken cancellation)
    {
        var replay = new Replay(options, new FrontEnd())
        {
            ConstantVelocity = parsed.GetValue(action) == ConstantVelocity,
            VerifyEvery = parsed.GetValue(flags.Verify),
            Truth = truth,
        };
        RunResult result;
        using (var system = await Interruptible.RunAsync(() => new LocalSystem(threads: 1), cancellation))
        {
            await Interruptible.RunAsync(() => replay.WarmUpAsync(system, log.Space, compiling, cancellation), cancellation);
            result = await ProgressBar.ShowAsync(
                "Replaying", parsed.InvocationConfiguration.Error, progress => replay.RunAsync(system, log, progress, cancellation));
        }
        return parsed.GetValue(converge) ? await Interruptible.RunAsync(() => result.Converged(cancellation), cancellation) : result;
    }

    /// <param name="played">What the robot sends: the log, perhaps without its landmarks' ids.</param>
    private Task ReplayOnServerAsync(
        ParseResult parsed, SlamLog log, SlamLog played, SlamOptions options, GroundTruth? truth, int tooOld,
        CancellationToken cancellation)
    {
        if (log.Format == LogFormat.Kitti)
            throw new InputException($"{log.Name}: images are replayed in this process only; leave --server out");
        if (log.Steps.Any(step => step.Frame.Sightings.Any(seen => seen.At is not null)))
            throw new InputException($"{log.Name}: bearings without a range are replayed in this process only; leave --server out");
        return server.DriveAsync(parsed, log.Name, async client =>
        {
            var robot = new RemoteRobot(client, log.Space, options) { Rate = server.Rate(parsed), Robust = parsed.GetValue(flags.Robust) };
            var (summary, path) = await ProgressBar.ShowAsync("Replaying", parsed.InvocationConfiguration.Error, async progress =>
            {
                await robot.ReplayAsync(played, parsed.GetValue(action) == ConstantVelocity, progress, cancellation);
                return await RemoteSummary.FetchAsync(robot, log, cancellation);
            });
            summary.AddTooOld(options.Retain, tooOld);
            AddError(summary, truth, path);
            await flags.PrintAsync(parsed, log.Name, summary);
        });
    }
}
