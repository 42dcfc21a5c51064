using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;
using Rub.Perception.PathPlanning;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.Robots;

/// <param name="Evaluations">In the order proposed, without those that failed.</param>
internal sealed record Planned(ImmutableArray<EvaluatedAction> Evaluations)
{
    public EvaluatedAction Best => Evaluations.MinBy(evaluation => evaluation.Cost)!;

    /// <summary>Why a plan has no evaluation.</summary>
    public static Exception FailureOf(Exception? first) =>
        first ?? new ArgumentException("there is no candidate action");
}

/// <summary>
/// The planner as a module: its memory is passed in and out, and its candidates may run on any thread.
/// </summary>
internal static class PlanningModule
{
    /// <summary>A robot that has scans goes to its goal among the walls that they show.</summary>
    public static Proposed Propose(PlannerMemory memory, IPolicy policy, SlamState prepared, PerceptionState perception)
    {
        try
        {
            if (policy is not GoalPolicy toGoal || perception.Sensors.Scans is not { Map: var map })
                return new(policy.Propose(prepared), memory);
            var isLost = perception.IsLostAt(prepared) == true;
            return toGoal is ExplorePolicy exploring
                ? Explorer.Propose(memory, exploring, prepared, map, isLost)
                : PathPlanner.Propose(memory, toGoal, prepared, map, isLost);
        }
        catch (Exception error) when (CallerInput.IsCallersFault(error))
        {
            return new([], memory) { Failure = error };
        }
    }
}
