using System.Collections.Concurrent;
using System.CommandLine;
using Rub.Perception.PathPlanning.Exploring;
using Rub.Perception.Runs;

namespace Rub.Benchmarks.Exploring;

/// <summary>Both rules explore some floors, from the same starts and with the same seeds.</summary>
internal static class ExploreCommand
{
    private static readonly ExplorationRule[] Rules = [ExplorationRule.Belief, ExplorationRule.Nearest];

    public static Command Create()
    {
        Argument<string[]> floors = new("FLOOR")
        {
            Description = "building, or a Nav2 map whose origin (0, 0) is on its floor.",
            Arity = ArgumentArity.OneOrMore,
        };
        Option<int> seeds = new("--seeds") { DefaultValueFactory = _ => 10 };
        Option<int> first = new("--first-seed") { DefaultValueFactory = _ => 1 };
        var lasers = new Option<string[]>("--laser") { DefaultValueFactory = _ => [.. Floor.Lasers.Keys] }
            .AcceptOnlyFromAmong([.. Floor.Lasers.Keys]);
        Option<int?> robots = new("--robots") { Description = "Compare so many robots in a site with one, instead." };
        var command = new Command("explore", "Exploring by the belief, against the nearest frontier.")
        {
            floors, seeds, first, lasers, robots,
        };
        command.SetAction(parsed =>
        {
            int[] all = [.. Enumerable.Range(parsed.GetValue(first), parsed.GetValue(seeds))];
            foreach (var laser in parsed.GetValue(lasers))
            {
                Floor[] plans = [.. parsed.GetValue(floors).Select(name => new Floor(name, laser))];
                Console.WriteLine($"\nWith the {laser} laser:");
                if (parsed.GetValue(robots) is { } count)
                    CompareFleet(plans, all, count);
                else
                    CompareRules(plans, all);
            }
        });
        return command;
    }

    private static void CompareRules(Floor[] floors, int[] seeds)
    {
        MarkdownTable.Header(
            "floor", "rule", "stopped", "with 99%", "least coverage", "collisions", "to90, m", "to99", "inAll",
            "worstError, m", "forecasts within 2×", "choice p50, ms");
        var byRule = Rules.ToDictionary(rule => rule, _ => new List<Outcome>());
        foreach (var floor in floors)
            foreach (var rule in Rules)
            {
                var runs = ForEach(seeds, seed => floor.Explore(rule, seed, robots: 1));
                byRule[rule].AddRange(runs);
                Row(floor.Name, rule, runs);
            }
        foreach (var rule in Rules)
            Row("all", rule, byRule[rule]);
    }

    private static void Row(string floor, ExplorationRule rule, List<Outcome> runs)
    {
        var sigmas = runs.SelectMany(run => run.Sigmas).ToList();
        var near = sigmas.Count(one => one.Forecast <= 2 * one.Actual && one.Actual <= 2 * one.Forecast);
        MarkdownTable.Row(
            floor,
            $"{rule}".ToLowerInvariant(),
            $"{runs.Count(run => run.HasStopped)} of {runs.Count}",
            $"{runs.Count(run => run.Coverage >= 0.99)}",
            $"{100 * runs.Min(run => run.Coverage):N1}%",
            $"{runs.Sum(run => run.Collisions)}",
            Mean(runs, run => run.To90),
            Mean(runs, run => run.To99),
            Mean(runs, run => run.InAll),
            $"{GeometricMean(runs, run => run.WorstError):N3}",
            $"{100.0 * near / sigmas.Count:N0}% of {sigmas.Count:N0}",
            MarkdownTable.Figure(RunSummary.Percentile([.. runs.SelectMany(run => run.ChoiceTimes).Order()], 50)));
    }

    private static void CompareFleet(Floor[] floors, int[] seeds, int robots)
    {
        MarkdownTable.Header(
            "floor", "robots", "stopped", "least coverage", "collisions", "steps to 99%", "steps", "worstError, m");
        foreach (var floor in floors)
            foreach (var count in (int[])[1, robots])
            {
                var runs = ForEach(seeds, seed => floor.Explore(ExplorationRule.Belief, seed, count));
                MarkdownTable.Row(
                    floor.Name,
                    $"{count}",
                    $"{runs.Count(run => run.HasStopped)} of {runs.Count}",
                    $"{100 * runs.Min(run => run.Coverage):N1}%",
                    $"{runs.Sum(run => run.Collisions)}",
                    Mean(runs, run => run.StepsTo99),
                    Mean(runs, run => run.Steps),
                    $"{GeometricMean(runs, run => run.WorstError):N3}");
            }
    }

    /// <summary>A run has one thread, so one is made on each core.</summary>
    private static List<Outcome> ForEach(int[] seeds, Func<int, Outcome> run) =>
        [.. Partitioner.Create(seeds, loadBalance: true).AsParallel().Select(run)];

    private static double GeometricMean(List<Outcome> runs, Func<Outcome, double> figure) =>
        double.Exp(runs.Average(run => double.Log(figure(run))));

    private static string Mean(List<Outcome> runs, Func<Outcome, double> figure) =>
        MarkdownTable.Figure(GeometricMean(runs, figure));
}
