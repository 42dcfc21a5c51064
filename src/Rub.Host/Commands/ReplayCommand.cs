using System.CommandLine;
using Rub.Host.Runs;
using Rub.Perception;
using Rub.Perception.Logs;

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

    public ReplayCommand()
        : base("replay", "Run a recorded log through the actors, one pose a step.")
    {
        Arguments.Add(path);
        foreach (var option in flags.All.Concat([action, converge]))
            Options.Add(option);
        SetAction(RunAsync);
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var (output, error) = (parsed.InvocationConfiguration.Output, parsed.InvocationConfiguration.Error);
        var log = await Task.Run(() => LogReader.Read(parsed.GetRequiredValue(path)), cancellation).WaitAsync(cancellation);
        foreach (var warning in log.Warnings)
            await error.WriteLineAsync(warning);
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
        await (parsed.GetValue(flags.Json) ? output.WriteLineAsync(summary.ToJson()) : output.WriteAsync(summary.ToText()));
    }
}
