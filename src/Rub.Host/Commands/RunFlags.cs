using System.CommandLine;
using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Runs;
using Rub.Perception.Wire;

namespace Rub.Host.Commands;

/// <summary>The flags of every command that runs a robot.</summary>
internal sealed class RunFlags
{
    private static readonly SlamOptions Defaults = new();

    private readonly Option<string> method = new Option<string>("--method")
    {
        Description = "How to update the belief.",
        DefaultValueFactory = _ => Defaults.Method.Name(),
    }.AcceptOnlyFromAmong([.. UpdateMethods.Names]);

    private readonly Option<bool> noLift =
        new("--no-lift") { Description = "No predictive ordering: the paper's method alone." };

    private readonly Option<bool> noSettle = new("--no-settle")
    {
        Description = "Answer with one linearised step, as iSAM2 does, however large the correction.",
    };

    private readonly Option<bool> noCalibration = Flags.NoCalibration();

    private readonly Option<double> relinearize = Flags.NotNegative(
        "--relinearize", "After every step, relinearise what has moved this far.", Defaults.RelinearizeThreshold);

    private readonly Option<double> wildfire = Flags.NotNegative(
        "--wildfire", "After every step, back-substitute down to changes of this size.", Defaults.WildfireThreshold);

    private readonly Option<Retention> retain = new("--retain")
    {
        Description = "What stays in the belief: everything, what the map needs, or the last N steps.",
        HelpName = "all|map|N",
        DefaultValueFactory = _ => Defaults.Retain,
        CustomParser = result => Retention.Parse(result.Tokens[0].Value)
            ?? Flags.Refuse<Retention>(result, "--retain", "all, map or a whole number from 1 up"),
    };

    public Option<string?> Robust { get; } = new("--robust")
    {
        Description = "Doubt everything but odometry: gated decides what is false, and the others are fixed kernels.",
        HelpName = string.Join('|', LossNames.All),
        CustomParser = result => LossNames.Parse(result.Tokens[0].Value) is null
            ? Flags.Refuse<string?>(result, "--robust", $"one of {string.Join(", ", LossNames.All)}")
            : result.Tokens[0].Value,
    };

    public Option<int?> Verify { get; } =
        Flags.Positive("--verify", "Compare every Nth step and the last with a solve from scratch.");

    public Option<int?> Steps { get; } = Flags.Positive("--steps", "Stop after N poses.");

    public Option<string?> Out { get; } =
        new("--out") { Description = "Write the results into this folder.", HelpName = "DIR" };

    public Option<bool> Json { get; } = Flags.Json();

    public IEnumerable<Option> All =>
        [method, noLift, noSettle, noCalibration, relinearize, wildfire, retain, Robust, Verify, Steps, Out, Json];

    /// <param name="usual">What is retained without the flag, if that is not all.</param>
    public SlamOptions SlamOptions(ParseResult parsed, Retention? usual = null) => new SlamOptions
    {
        Method = UpdateMethods.Parse(parsed.GetRequiredValue(method))!.Value,
        Lift = !parsed.GetValue(noLift),
        Settle = !parsed.GetValue(noSettle),
        Retain = usual is null || parsed.GetResult(retain) is { Implicit: false }
            ? parsed.GetRequiredValue(retain)
            : usual,
    }.WithThresholds(Given(parsed, relinearize), Given(parsed, wildfire));

    public bool Calibrates(ParseResult parsed) => !parsed.GetValue(noCalibration);

    public Loss? LossOf(ParseResult parsed) => LossNames.Parse(parsed.GetValue(Robust));

    /// <param name="source">The log or the scenario, which the warnings name.</param>
    public async Task PrintAsync(ParseResult parsed, string source, RunSummary summary)
    {
        var output = parsed.InvocationConfiguration.Output;
        summary.FinishWarnings(parsed.InvocationConfiguration.Error, source);
        await (parsed.GetValue(Json) ? output.WriteLineAsync(summary.ToJson()) : output.WriteAsync(summary.ToText()));
    }

    private static double? Given(ParseResult parsed, Option<double> option) =>
        parsed.GetResult(option) is { Implicit: false } ? parsed.GetValue(option) : null;
}
