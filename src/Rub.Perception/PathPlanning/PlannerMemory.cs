using System.Runtime.CompilerServices;
using Rub.Math.Planning;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.PathPlanning;

/// <summary>The candidates of one plan, and what the planner remembers after proposing them.</summary>
internal sealed record Proposed(IReadOnlyList<ICandidate> Candidates, PlannerMemory Memory)
{
    /// <summary>Why there is no candidate.</summary>
    public Exception? Failure { get; init; }
}

/// <summary>The grid and the search's tables, which one plan at a time updates in place.</summary>
internal sealed record PlanningCache(PlanningGrid Grid, GridAStar Search);

/// <summary>
/// What one plan passes to the next: how the robot has fared with its goal, and the grid. A planner can do without it,
/// so it is never stored.
/// </summary>
internal sealed record PlannerMemory
{
    public static PlannerMemory None { get; } = new();

    /// <summary>The path that was chosen last.</summary>
    public GlobalPath? Followed { get; init; }

    /// <summary>That one and the other paths of its plan, if they can be repaired; otherwise empty.</summary>
    public ImmutableArray<KeptPath> Kept { get; init; } = [];

    /// <summary>The step of that plan.</summary>
    public int PlannedAt { get; init; }

    /// <summary>Null before the first goal.</summary>
    public ClearCostmapRecovery? Recovery { get; init; }

    public OscillationPenalty Penalty { get; init; } = OscillationPenalty.None;

    /// <summary>That of the newest search, which may have been a tight one.</summary>
    public Costmap? LastCostmap { get; init; }

    public ExplorationMemory Exploration { get; init; } = ExplorationMemory.None;

    /// <summary>How often the grid had been drawn from the start when this was made.</summary>
    public int RebuildCount { get; private init; }

    private StrongBox<PlanningCache?> Cache { get; init; } = new();

    /// <summary>
    /// Copying the grid would take longer than a plan. So the first plan that starts from this memory takes the grid
    /// over, and any other, as by a fork of the robot, draws one anew.
    /// </summary>
    public PlanningCache TakeCache() => Interlocked.Exchange(ref Cache.Value, null) ?? new(new(), new());

    public PlannerMemory With(PlanningCache cache) =>
        this with { Cache = new(cache), RebuildCount = cache.Grid.RebuildCount };

    /// <summary>For another goal.</summary>
    public PlannerMemory WithoutPaths() => None with { Exploration = Exploration };

    public PlannerMemory AfterChoosing(EvaluatedAction best, IEnumerable<EvaluatedAction> all)
    {
        if (best is not EvaluatedPath { Path: var chosen, Exploration: var exploration })
            return this;
        var bestFirst = all.OrderBy(one => !ReferenceEquals(one, best)).Cast<EvaluatedPath>();
        var penalty = Followed is not null && PathPlanner.Leaves(chosen, Followed)
            ? Penalty.AfterAbandoning(Followed, LastCostmap!)
            : Penalty;
        return this with
        {
            Followed = chosen,
            Penalty = penalty,
            // A goal that its user gives ends the one that the robot had chosen.
            Exploration = exploration ?? Exploration.With(null),
            Kept = [.. bestFirst.Select(one => one.Kept).OfType<KeptPath>()],
        };
    }
}
