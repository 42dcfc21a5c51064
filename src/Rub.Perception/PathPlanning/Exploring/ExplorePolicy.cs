using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;

namespace Rub.Perception.PathPlanning.Exploring;

internal enum ExplorationRule
{
    /// <summary>The first stop of a tour of all that is unseen, weighed by what it does to the belief.</summary>
    Belief,

    /// <summary>The nearest frontier, as Yamauchi's: the baseline.</summary>
    Nearest,
}

/// <summary>A robot with scans chooses its own goals, until it has seen all that it can get to.</summary>
internal sealed record ExplorePolicy(Vehicle Vehicle) : GoalPolicy(new(default), Vehicle)
{
    public const string NeedsScans = "exploring needs a robot that has had a scan";

    public ExplorationRule Rule { get; init; }

    /// <summary>The corners of the polygon that it stays in; empty for none.</summary>
    public ImmutableArray<Point2> Boundary { get; init; } = [];

    /// <summary>The caller has found that the robot does not get to its present goal.</summary>
    public bool GivesUp { get; init; }

    public int Horizon { get; init => field = Within(value, 1, MaxHorizon, "the horizon"); } =
        ContinuousPolicy.DefaultHorizon;

    public override int StepsAhead => Horizon;

    public ExplorePolicy Towards(Errand errand) =>
        this with { Goal = Goal with { Position = new(errand.Goal.X, errand.Goal.Y, 0) } };

    protected override IReadOnlyList<ICandidate> Candidates(SlamState prepared) =>
        throw new ArgumentException(NeedsScans);
}
