namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// The numbers of exploration that depend on the size of the robot or of the place. Costs are in metres of path.
/// </summary>
internal sealed record ExplorationParameters
{
    public static ExplorationParameters Default { get; } = new();

    /// <summary>In square metres: less floor than this is no reason to stop anywhere.</summary>
    public double MinArea { get; init; } = 0.4;

    /// <summary>In metres: the detour that a square metre of a closed pocket is worth.</summary>
    public double DrivePerArea { get; init; } = 6;

    /// <summary>In metres: how far beyond a frontier floor is guessed.</summary>
    public double GuessDepth { get; init; } = 1.5;

    /// <summary>In metres: how much of a wall is followed back from its end, to find its direction.</summary>
    public double WallBaseline { get; init; } = 3;

    /// <summary>In metres: a shorter wall is not taken to go on.</summary>
    public double MinWallLength { get; init; } = 0.8;

    /// <summary>In metres: how much of a frontier, to each side, one stop is for.</summary>
    public double StopSpacing { get; init; } = 2.5;

    /// <summary>In metres: how near the robot drives to floor that it has not seen by then.</summary>
    public double Approach { get; init; } = 1.2;

    /// <summary>In metres: a frontier that the robot cannot come even this near to is out of its reach.</summary>
    public double MaxApproach { get; init; } = 2;

    /// <summary>In metres: once so much round what it drives towards has been seen, it chooses again.</summary>
    public double TargetRadius { get; init; } = 1;

    /// <summary>In metres: a robot this near to its goal has arrived.</summary>
    public double GoalTolerance { get; init; } = 0.3;

    /// <summary>In metres: a viewpoint this near to one that was tried would show the same.</summary>
    public double SameViewDistance { get; init; } = 0.7;

    /// <summary>In metres: how much round a goal that was given up, and round its frontier, is left alone.</summary>
    public double GivenUpRadius { get; init; } = 1;

    /// <summary>In metres: after so much travel, a robot that has seen something new thinks its goal over.</summary>
    public double RethinkTravel { get; init; } = 2;

    /// <summary>In metres: a robot that stays within this of one place makes no progress.</summary>
    public double StallRadius { get; init; } = 0.5;

    /// <summary>In metres: what a robot may drive, beyond twice its path, without seeing anything new.</summary>
    public double SpareTravel { get; init; } = 10;

    /// <summary>In metres: the cost of turning right round.</summary>
    public double TurnCost { get; init; } = 3;

    /// <summary>In metres: how far along a path its direction is taken.</summary>
    public double LookAhead { get; init; } = 1.5;

    /// <summary>In metres: what each factor of e in the floor beyond a stop is worth.</summary>
    public double AreaGain { get; init; } = 0.5;

    /// <summary>In metres: the cost of each factor of e in the robot's sigma, and in the map's, after a goal.</summary>
    public double SigmaCost { get; init; } = 8;

    /// <summary>In metres: it is added to those sigmas, so that ones well below it decide nothing.</summary>
    public double HarmlessSigma { get; init; } = 0.3;

    /// <summary>In metres of path: within each, the oldest keyframe is a place to come back to.</summary>
    public ImmutableArray<double> ReturnDrives { get; init; } = [6, 15];

    /// <summary>In metres of travel: coming back to a newer keyframe closes no loop.</summary>
    public double MinLoop { get; init; } = 15;

    /// <summary>In metres: how far outside its boundary a robot may be, and still be led back in.</summary>
    public double BoundarySlack { get; init; } = 1;

    /// <summary>In metres: what a robot's paths keep from another of its site, where they can.</summary>
    public double PeerDistance { get; init; } = 2;
}
