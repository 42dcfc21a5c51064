using System.CommandLine;
using System.Text.Json.Nodes;
using Rub.Host.Outputs;
using Rub.Host.Runs;
using Rub.Perception;
using Rub.Perception.Logs;
using Rub.Perception.Logs.Scoring;

namespace Rub.Host.Commands;

internal sealed class ReplayCommand : Command
{
    private const string Odometry = "odometry", ConstantVelocity = "constant-velocity";

    private readonly Argument<string> path = new("LOG") { Description = "The recorded log." };
    private readonly RunFlags flags = new();
    private readonly Option<bool> converge = new("--converge") { Description = "After the last step, optimise to convergence." };

    private readonly Option<string> action = new Option<string>("--action")
    {
        Description = "What the planner knows of the next motion.",
        DefaultValueFactory = _ => Odometry,
    }.AcceptOnlyFromAmong(Odometry, ConstantVelocity);

    private readonly Option<string?> groundTruth = new("--groundtruth")
    {
        Description = "Report the position error against a TUM or KITTI trajectory.",
        HelpName = "FILE",
    };

    public ReplayCommand()
        : base("replay", "Run a recorded log through the actors, one pose a step.")
    {
        Arguments.Add(path);
        foreach (var option in flags.All.Concat([action, converge, groundTruth]))
            Options.Add(option);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var (output, error) = (parsed.InvocationConfiguration.Output, parsed.InvocationConfiguration.Error);
        var log = await Task.Run(() => LogReader.Read(parsed.GetRequiredValue(path)), cancellation).WaitAsync(cancellation);
        foreach (var warning in log.Warnings)
            await error.WriteLineAsync(warning);
        var truth = parsed.GetValue(groundTruth) is { } truthPath ? GroundTruth.Read(truthPath, log) : null;
        using var folder = RunFiles.OpenFolder(parsed.GetValue(flags.Out), cancellation);
        log = log with { Steps = [.. log.Steps.Take(parsed.GetValue(flags.Steps) ?? int.MaxValue)] };

        var options = flags.SlamOptions(parsed);
        var replay = new Replay(options, new FrontEnd())
        {
            ConstantVelocity = parsed.GetValue(action) == ConstantVelocity,
            VerifyEvery = parsed.GetValue(flags.Verify),
        };
        RunResult result;
        await using (var pipeline = await Pipeline.StartAsync(cancellation))
        {
            await replay.WarmUpAsync(pipeline, log.Space, cancellation);
            result = await ProgressBar.ShowAsync("Replaying", error, progress => replay.RunAsync(pipeline, log, progress, cancellation));
        }
        if (parsed.GetValue(converge))
            result = result.Converged(cancellation);

        var summary = RunSummary.Of(result);
        if (truth?.ErrorOf(result.Steps.Select((_, step) => result.PoseAt(step).Position)) is var (rmse, max))
            summary.Add("error", $"{rmse:G4} m RMSE, at most {max:G4} m", ("error", new JsonObject { ["rmse"] = rmse, ["max"] = max }));
        if (folder is not null)
        {
            RunFiles.Write(folder, result, error);
            folder.Commit();
        }
        await (parsed.GetValue(flags.Json) ? output.WriteLineAsync(summary.ToJson()) : output.WriteAsync(summary.ToText()));
    }
}
