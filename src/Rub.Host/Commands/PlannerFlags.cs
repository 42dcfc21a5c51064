using System.CommandLine;
using System.Globalization;
using Rub.Math.Planning;
using Rub.Perception;
using Rub.Perception.PathPlanning.Exploring;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Host.Commands;

/// <summary>The flags that say how a simulated robot plans.</summary>
internal sealed class PlannerFlags
{
    private const string Continuous = "continuous", Discrete = "discrete";

    private readonly Option<string> planner = new Option<string>("--planner")
    {
        Description = "Optimise the controls, or search a tree of motion primitives.",
        DefaultValueFactory = _ => Continuous,
    }.AcceptOnlyFromAmong(Continuous, Discrete);

    private readonly Option<int?> horizon = Flags.Positive(
        "--horizon",
        $"Steps to look ahead. [default: {ContinuousPolicy.DefaultHorizon}, "
            + $"or {DiscretePolicy.DefaultHorizon} if discrete]");

    private readonly Option<int?> samples =
        Flags.Positive("--samples", "Plan on N sampled sets of observations, not the most likely one.");
    private readonly Option<bool> noUncertainty =
        new("--no-uncertainty-cost") { Description = "Plan for distance and effort alone." };

    private readonly Option<string?> explore = new Option<string?>("--explore")
    {
        Description = "Explore the floor plan, with no targets. nearest is the baseline.",
    }.AcceptOnlyFromAmong([.. ExplorationCodec.Rules]);

    public IEnumerable<Option> All => [planner, horizon, samples, noUncertainty, explore];

    public static Option<int> Seed() => new("--seed")
    {
        Description = "Decides the landmarks' places and all noise.",
        HelpName = "N",
        DefaultValueFactory = _ => ClosedLoop.DefaultSeed,
        CustomParser = result => int.TryParse(result.Tokens[0].Value, CultureInfo.InvariantCulture, out var seed)
            ? seed
            : Flags.Refuse<int>(result, "--seed", "a whole number"),
    };

    public bool Explores(ParseResult parsed) => parsed.GetValue(explore) is not null;

    /// <exception cref="InputException">
    /// A number is beyond the planner's limits, or a flag is not for this scenario.
    /// </exception>
    public GoalPolicy Policy(ParseResult parsed, Scenario scenario)
    {
        var isDiscrete = parsed.GetValue(planner) == Discrete;
        if (scenario.Indoors is not null && (isDiscrete || parsed.GetValue(samples) is not null))
            throw new InputException(
                $"{scenario.Name}: among walls the planner searches the grid; leave out --planner and --samples");
        if (Explores(parsed) && !scenario.Explores)
            throw new InputException($"{scenario.Name}: --explore needs a scenario with a floorPlan, such as building");
        try
        {
            var steps = parsed.GetValue(horizon);
            var vehicle = scenario.Vehicle;
            GoalPolicy policy = isDiscrete
                ? new DiscretePolicy(default, vehicle) { Horizon = steps ?? DiscretePolicy.DefaultHorizon }
                : new ContinuousPolicy(default, vehicle) { Horizon = steps ?? ContinuousPolicy.DefaultHorizon };
            if (scenario.Explores)
                policy = new ExplorePolicy(vehicle)
                {
                    Rule = (ExplorationRule)int.Max(0, ExplorationCodec.Rules.IndexOf(parsed.GetValue(explore)!)),
                    Boundary = scenario.Boundary,
                    Horizon = policy.StepsAhead,
                };
            return policy with
            {
                Samples = parsed.GetValue(samples) ?? 0,
                Objective = parsed.GetValue(noUncertainty)
                    ? new WeightedObjective { Uncertainty = 0 }
                    : policy.Objective,
            };
        }
        catch (ArgumentException limit)
        {
            throw new InputException($"rub simulate: {limit.Message}");
        }
    }
}
