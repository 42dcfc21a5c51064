namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// The numbers of exploration that depend on the size of the robot or of the place. Costs are in metres of path.
/// </summary>
internal sealed record ExplorationParameters
{
    public static ExplorationParameters Default { get; } = new();

    /// <summary>In square metres: less floor than this is no reason to stop anywhere.</summary>
    public double MinArea { get; init; } = 0.2;

    /// <summary>In metres: the detour that a square metre of unseen floor is worth.</summary>
    public double DrivePerArea { get; init; } = 30;

    /// <summary>In metres: how far beyond a frontier floor is guessed.</summary>
    public double GuessDepth { get; init; } = 8;

    /// <summary>In metres: up to this depth the guess is sampled finely.</summary>
    public double ShallowDepth { get; init; } = 1.5;

    /// <summary>In metres: how much of a wall is followed back from its end, to find its direction.</summary>
    public double WallBaseline { get; init; } = 3;

    /// <summary>In metres: a shorter wall is not taken to go on.</summary>
    public double MinWallLength { get; init; } = 0.8;

    /// <summary>A wall is taken to go on for so many times the length that was followed.</summary>
    public double WallExtension { get; init; } = 4;

    /// <summary>In metres: a frontier that the robot cannot come this near to is out of its reach.</summary>
    public double ApproachDistance { get; init; } = 2;

    /// <summary>In metres: how near the baseline drives to a frontier that it has not seen beyond by then.</summary>
    public double NearestApproach { get; init; } = 1.5;

    /// <summary>In metres: a robot this near to its goal has arrived.</summary>
    public double GoalTolerance { get; init; } = 0.3;

    /// <summary>In metres: a viewpoint this near to one that was tried would show the same.</summary>
    public double SameViewDistance { get; init; } = 0.7;

    /// <summary>In metres: how much round a goal that was given up, and round its floor, is left alone.</summary>
    public double GivenUpRadius { get; init; } = 1;

    /// <summary>In metres: after so much travel, a robot that has seen something new thinks its goal over.</summary>
    public double RethinkTravel { get; init; } = 2;

    /// <summary>In metres: a robot that stays within this of one place makes no progress.</summary>
    public double StallRadius { get; init; } = 0.5;

    /// <summary>In metres: what a robot may drive, beyond twice its path, without seeing anything new.</summary>
    public double SpareTravel { get; init; } = 10;

    /// <summary>In metres: what another first stop must gain, or the robot would dither.</summary>
    public double SwitchingCost { get; init; } = 2;

    /// <summary>In metres: what a square metre that the first stop shows is worth for being seen early.</summary>
    public double EarlyAreaGain { get; init; } = 0.0;

    /// <summary>In metres: the cost of each metre of the robot's sigma, and of the map's, after a goal.</summary>
    public double SigmaCost { get; init; } = 30;

    /// <summary>In metres: how far outside its boundary a robot may be, and still be led back in.</summary>
    public double BoundarySlack { get; init; } = 1;

    /// <summary>In metres: what a robot keeps between its goals, or its path, and another of its site.</summary>
    public double PeerDistance { get; init; } = 2;

    public double OpenLink { get; init; } = 1;
    public double GuessWeight { get; init; } = 1.3;
    public double SightShare { get; init; } = 0.8;
    public double Keep { get; init; } = 1.3;
    public double Share { get; init; } = 0.85;
    public double UnknownWeight { get; init; } = 3;
    public double NearestGuess { get; init; } = 0;
}
