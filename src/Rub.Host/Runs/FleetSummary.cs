using System.Text.Json.Nodes;
using Rub.Perception.Formats;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Runs;

/// <summary>What has become of a simulated fleet's site.</summary>
/// <param name="Accepted">With <paramref name="Refused"/>, in submaps.</param>
internal sealed record SiteCounts(string Id, long Version, int Scans, long Accepted, long Refused);

/// <summary>The summary of a simulated fleet.</summary>
internal static class FleetSummary
{
    public static RunSummary Of(FleetLoop fleet, SiteCounts site)
    {
        var summary = new RunSummary();
        var missions = fleet.Missions;
        var steps = missions.Sum(mission => mission.Steps.Count);
        var shifts = fleet.Floor.Shift + 1;
        summary.AddOracle(missions[0].Scenario);
        summary.Add(
            "fleet",
            $"{LogProblems.Counted(missions.Count, "robot")}, {steps:N0} steps, {LogProblems.Counted(shifts, "shift")}",
            ("robots", missions.Count), ("steps", steps), ("shifts", shifts));
        summary.AddTask(missions, fleet.Coverage);
        summary.AddWalls(missions);

        var lost = missions.Sum(mission => mission.LostAnswers);
        summary.Add("lost", $"{lost:N0} of {steps:N0} answers", ("lostSteps", lost));
        double[] errors = [.. missions.SelectMany(mission => mission.AnswerErrors).DefaultIfEmpty()];
        summary.AddPositionError("error", "error", double.Sqrt(errors.Average(error => error * error)), errors.Max());
        summary.Add(
            "site",
            $"{site.Id}, version {site.Version:N0}: {site.Scans:N0} scans; "
                + $"{site.Accepted:N0} submaps accepted, {site.Refused:N0} refused",
            ("site", new JsonObject
            {
                ["id"] = site.Id,
                ["version"] = site.Version,
                ["scans"] = site.Scans,
                ["accepted"] = site.Accepted,
                ["refused"] = site.Refused,
            }));
        if (site.Refused > 0)
            summary.Warn($"the site refused {site.Refused:N0} submaps, which did not fit its map");
        return summary;
    }
}
