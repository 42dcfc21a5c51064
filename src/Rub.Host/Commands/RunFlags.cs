using System.CommandLine;
using Rub.Math.Reuse;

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

    private readonly Option<bool> noLift = new("--no-lift") { Description = "No predictive ordering: the paper's method alone." };

    private readonly Option<double> relinearize =
        Flags.NotNegative("--relinearize", "Relinearise a variable that has moved this far.", Defaults.RelinearizeThreshold);

    private readonly Option<double> wildfire =
        Flags.NotNegative("--wildfire", "Stop back-substitution at changes below this.", Defaults.WildfireThreshold);

    public Option<int?> Verify { get; } = Flags.Positive("--verify", "Compare every Nth step and the last with a solve from scratch.");

    public Option<int?> Steps { get; } = Flags.Positive("--steps", "Stop after N poses.");

    public Option<string?> Out { get; } = new("--out") { Description = "Write the results into this folder.", HelpName = "DIR" };

    public Option<bool> Json { get; } = Flags.Json();

    public IEnumerable<Option> All => [method, noLift, relinearize, wildfire, Verify, Steps, Out, Json];

    public SlamOptions SlamOptions(ParseResult parsed) => new()
    {
        Method = UpdateMethods.Parse(parsed.GetRequiredValue(method))!.Value,
        Lift = !parsed.GetValue(noLift),
        RelinearizeThreshold = parsed.GetValue(relinearize),
        WildfireThreshold = parsed.GetValue(wildfire),
    };
}
