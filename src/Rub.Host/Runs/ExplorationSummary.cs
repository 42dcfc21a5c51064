using System.Text.Json.Nodes;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Host.Runs;

/// <summary>What exploring adds to a simulation's summary.</summary>
internal static class ExplorationSummary
{
    // The warning names so many. The JSON has all.
    private const int MaxNamed = 5;

    /// <param name="missions">One for each robot.</param>
    public static void AddExplored(this RunSummary summary, IReadOnlyList<Mission> missions, Coverage coverage)
    {
        var logs = missions.Select(mission => mission.Exploration!).ToList();
        var hasStopped = logs.TrueForAll(log => log.HasStopped);
        var worstError = missions.SelectMany(mission => mission.AnswerErrors).DefaultIfEmpty().Max();
        var givenUp = logs.Sum(log => log.Last?.GoalsGivenUp ?? 0);
        double[] times = [.. logs.SelectMany(log => log.ChoiceTimes).Order()];
        var left = FrontiersLeft(missions);
        var unreached = left.FindAll(frontier => frontier.Unreached is not null);
        var (inAll, share) = coverage.End;
        var to99 = coverage.DrivenTo(0.99);
        var json = new JsonObject
        {
            ["coverage"] = share,
            ["to90"] = coverage.DrivenTo(0.9),
            ["to99"] = to99,
            ["inAll"] = inAll,
            ["worstError"] = worstError,
            ["stopped"] = hasStopped,
            ["choices"] = times.Length,
            ["choiceP50Ms"] = times.Length == 0 ? null : RunSummary.Percentile(times, 50),
            ["goalsGivenUp"] = givenUp,
            ["unreached"] = new JsonArray([.. unreached.Select(JsonOf)]),
        };
        var reached = to99 is null ? "" : $", 99% after {to99:N0} m";
        var end = hasStopped ? "stopped by itself" : "did NOT stop by itself";
        summary.Add(
            "explored",
            $"{100 * share:N1}% of the floor in {inAll:N0} m{reached}; at worst {worstError:G3} m off; {end}",
            ("explored", json));

        foreach (var (index, log) in logs.Index().Where(one => one.Item.Failure is not null))
            summary.Warn($"{(logs.Count == 1 ? "the robot" : $"robot {index + 1}")} cannot explore on: {log.Failure}");
        if (givenUp > 0)
            summary.Warn($"{LogProblems.Counted(givenUp, "goal")} could not be got to, and had to be given up");
        if (hasStopped && unreached.Count > 0)
            summary.Warn(Naming(unreached));
    }

    /// <summary>As the robot that planned last had them.</summary>
    public static List<Frontier> FrontiersLeft(IReadOnlyList<Mission> missions) =>
        [.. missions.MaxBy(mission => mission.Steps.Count)!.Exploration!.Last?.Frontiers ?? []];

    private static string Naming(List<Frontier> unreached)
    {
        var places = unreached.Take(MaxNamed)
            .Select(one => $"{one.Length:N1} m at ({one.Position.X:F1}, {one.Position.Y:F1}), {ReasonOf(one)}");
        return $"could not see beyond {LogProblems.Counted(unreached.Count, "frontier")}: {string.Join("; ", places)}"
            + (unreached.Count > MaxNamed ? "; and shorter ones" : "");
    }

    private static string ReasonOf(Frontier frontier) => ExplorationCodec.Reasons[(int)frontier.Unreached!];

    private static JsonObject JsonOf(Frontier frontier) => new()
    {
        ["position"] = new JsonArray(frontier.Position.X, frontier.Position.Y),
        ["length"] = frontier.Length,
        ["reason"] = ReasonOf(frontier),
    };
}
