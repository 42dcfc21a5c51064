using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>A goal, and what it is for.</summary>
/// <param name="Patches">What it is to show. None for a place to come back to.</param>
internal sealed record Errand(Pose2 Goal, ImmutableArray<Patch> Patches)
{
    /// <summary>In radians: how far from the goal's heading the robot may face there.</summary>
    public double HeadingSlack { get; init; } = double.Pi;

    /// <summary>In metres, of the path to it when it was chosen.</summary>
    public double Length { get; init; }

    /// <inheritdoc cref="ExplorationReport.GoalSigma"/>
    public double Sigma { get; init; }
}

/// <summary>
/// How a robot has fared with exploring. What it has seen is in its map, so without this it only tries once more what
/// has failed.
/// </summary>
internal sealed record ExplorationMemory
{
    // Of each list. Older entries go, and what they ruled out is tried again.
    private const int MaxEntries = 1000;

    // A robot that plans at so many steps in one place does not get to its goal.
    private const int MaxStalledPlans = 200;

    public static ExplorationMemory None { get; } = new();

    /// <summary>Null before the first choice, and once the robot is done.</summary>
    public Errand? Errand { get; init; }

    public ImmutableArray<Frontier> Frontiers { get; init; } = [];

    /// <summary>The poses at which it has arrived without seeing all that it came for.</summary>
    public ImmutableArray<Pose2> Looks { get; private init; } = [];

    /// <summary>The goals that it did not get to.</summary>
    public ImmutableArray<Point2> GivenUp { get; private init; } = [];

    /// <summary>The points of the frontiers that those were for.</summary>
    public ImmutableArray<Point2> Abandoned { get; private init; } = [];

    public int GivenUpCount { get; private init; }

    public BoundaryZones? Boundary { get; init; }

    /// <summary>In square metres, as of the last plan.</summary>
    public double SeenArea { get; private init; }

    /// <summary>Whether it has seen more since the goal was chosen.</summary>
    public bool HasNews => double.Abs(SeenArea - AreaAtChoice) >= Parameters.MinArea;

    /// <summary>In metres, since the goal was chosen.</summary>
    public double Travel { get; private init; }

    /// <summary>It has stood still, or driven far beyond its path, without seeing anything new.</summary>
    public bool IsStuck => StalledPlans >= MaxStalledPlans || TravelLeft < 0;

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    private double AreaAtChoice { get; init; }

    // Infinite until a goal is chosen after the last news, arrival or failure.
    private double TravelLeft { get; init; } = double.PositiveInfinity;

    private int Step { get; init; } = -1;

    private Point2 Position { get; init; }

    private Point2 StalledAt { get; init; }

    private int StalledPlans { get; init; }

    /// <summary>As of a new plan.</summary>
    public ExplorationMemory At(int step, Point2 position, double seenArea)
    {
        var moved = Errand is null ? 0 : (position - Position).Length;
        var hasStalled = Errand is not null && (position - StalledAt).Length <= Parameters.StallRadius;
        return this with
        {
            Step = step,
            Position = position,
            SeenArea = seenArea,
            Travel = Travel + moved,
            TravelLeft = TravelLeft - moved,
            StalledAt = hasStalled ? StalledAt : position,
            StalledPlans = hasStalled ? StalledPlans + (step > Step ? 1 : 0) : 0,
        };
    }

    /// <param name="errand">Null if there is nothing more to do.</param>
    public ExplorationMemory With(Errand? errand)
    {
        var allowed = 2 * errand?.Length + Parameters.SpareTravel ?? double.PositiveInfinity;
        return this with
        {
            Errand = errand,
            Travel = 0,
            AreaAtChoice = SeenArea,
            TravelLeft = HasNews || double.IsInfinity(TravelLeft) ? allowed : TravelLeft,
        };
    }

    public ExplorationMemory AfterLooking(Pose2 pose) =>
        Afresh() with { Looks = Bounded(Looks.Add(pose)) };

    public ExplorationMemory AfterGivingUp() => Afresh() with
    {
        GivenUp = Bounded(GivenUp.Add(Errand!.Goal.Position)),
        Abandoned = Bounded(Abandoned.AddRange(
            Errand.Patches.Select(patch => patch.Edge).Where(IsNearGoal).Distinct())),
        GivenUpCount = GivenUpCount + 1,
        StalledPlans = 0,
    };

    public ExplorationMemory Afresh() => this with { TravelLeft = double.PositiveInfinity };

    public ExplorationReport Report(bool isNewChoice) => new()
    {
        Goal = Errand?.Goal,
        GoalSigma = Errand?.Sigma ?? 0,
        Frontiers = Frontiers,
        SeenArea = SeenArea,
        GoalsGivenUp = GivenUpCount,
        IsNewChoice = isNewChoice,
    };

    private static ImmutableArray<T> Bounded<T>(ImmutableArray<T> list) =>
        list.RemoveRange(0, int.Max(0, list.Length - MaxEntries));

    private bool IsNearGoal(Point2 edge) => (edge - Errand!.Goal.Position).Length <= 2 * Parameters.MaxApproach;
}
