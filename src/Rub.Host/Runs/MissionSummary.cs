using System.Text.Json.Nodes;
using Rub.Math.Geometry;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Runs;

/// <summary>What a simulation adds to a run's summary.</summary>
internal static class MissionSummary
{
    /// <param name="estimated">The trajectory as it is estimated at the end.</param>
    public static RunSummary With(this RunSummary summary, Mission mission, IEnumerable<Point3> estimated)
    {
        var scenario = mission.Scenario;
        summary.AddOracle(scenario);
        summary.AddTask([mission], mission.Coverage);
        if (scenario.Indoors is not null)
            summary.AddWalls([mission]);
        summary.Add("loop closures", $"{mission.LoopClosures.Count}", ("loopClosures", mission.LoopClosures.Count));
        summary.Add(
            "association",
            $"not as predicted in {mission.InconsistentSteps:N0} of {mission.Steps.Count - 1:N0} steps",
            ("inconsistentSteps", mission.InconsistentSteps));

        var sigma = mission.MaxPositionSigma;
        var limit = double.IsFinite(scenario.SigmaLimit) ? scenario.SigmaLimit : (double?)null;
        var relation = sigma <= scenario.SigmaLimit ? "within" : "OVER";
        var verdict = limit is null ? "" : $", {relation} the limit of {limit:G3} m";
        summary.Add(
            "position sigma", $"at most {sigma:G3} m{verdict}", ("maxPositionSigma", sigma), ("sigmaLimit", limit));
        summary.Add("planning", $"{mission.PlanTime.TotalMilliseconds:N0} ms",
            ("planTotalMs", mission.PlanTime.TotalMilliseconds));
        var truth = new GroundTruth([.. mission.World.Path.Select(pose => (Point3?)pose.Position)]);
        var (rmse, max) = truth.ErrorOf(estimated);
        summary.Add("error", $"{rmse:G3} m RMSE, at most {max:G3} m; NEES {mission.Nees:G3}",
            ("error", new JsonObject { ["rmse"] = rmse, ["max"] = max }), ("nees", mission.Nees));
        return summary;
    }

    /// <param name="missions">One for each robot.</param>
    /// <param name="coverage">Null unless they explored, in place of visiting targets.</param>
    public static void AddTask(this RunSummary summary, IReadOnlyList<Mission> missions, Coverage? coverage)
    {
        if (coverage is not null)
        {
            summary.AddExplored(missions, coverage);
            return;
        }
        var targets = missions.Sum(mission => mission.Scenario.Targets.Length);
        var reached = missions.Sum(mission => mission.TargetMisses.Count);
        var miss = missions.SelectMany(mission => mission.TargetMisses).DefaultIfEmpty().Max();
        summary.Add("targets",
            $"{reached} of {targets} reached" + (reached > 0 ? $", truly within {miss:G3} m" : ""),
            ("targets", targets), ("targetsReached", reached), ("maxTargetMiss", miss));
    }

    /// <param name="missions">One for each robot.</param>
    public static void AddWalls(this RunSummary summary, IReadOnlyList<Mission> missions)
    {
        var collisions = missions.Sum(mission => mission.World.Collisions);
        var unreachable = missions.Sum(mission => mission.Unreachable.Count);
        var hasTargets = !missions[0].Scenario.Explores;
        var ofTargets = hasTargets ? $"; {LogProblems.Counted(unreachable, "target")} out of reach" : "";
        summary.Add("walls",
            $"touched on {LogProblems.Counted(collisions, "step")}{ofTargets}",
            ("collisions", collisions), ("targetsUnreachable", unreachable));
        foreach (var (index, mission) in missions.Index())
        {
            var robot = missions.Count == 1 ? "the robot" : $"robot {index + 1}";
            foreach (var (target, step, reason) in mission.Unreachable)
                summary.Warn($"target {target} cannot be reached, as {robot} found at step {step:N0}: {reason}");
        }
    }

    public static void AddOracle(this RunSummary summary, Scenario scenario)
    {
        var text = scenario.Name;
        if (scenario.HasOracle)
            text += "; an oracle tells the prediction which landmarks will be seen, new ones included";
        summary.Add("scenario", text, ("scenario", scenario.Name), ("oracle", scenario.HasOracle));
    }
}
