namespace Rub.Perception.PathPlanning;

/// <summary>
/// The numbers of the path planner that depend on the size of the robot or of the place. Costs are in metres of path.
/// </summary>
internal sealed record PathPlanningParameters
{
    public static PathPlanningParameters Default { get; } = new();

    /// <summary>In metres: the step of a robot that does not state one.</summary>
    public double DefaultStepLength { get; init; } = 0.25;

    /// <summary>In metres: a corner of the path that is this near has been reached.</summary>
    public double CornerTolerance { get; init; } = 0.005;

    /// <summary>In metres: how far ahead a new path is compared with the one that the robot follows.</summary>
    public double LookAhead { get; init; } = 2.5;

    /// <summary>In metres: a path or a goal that is within this distance of the last is the same one.</summary>
    public double SamePathTolerance { get; init; } = 1;

    /// <summary>In metres: the most that the sigma of a step adds to the clearance that the robot keeps.</summary>
    public double MaxSlipMargin { get; init; } = 0.1;

    /// <summary>In metres: how far beyond the least clearance a wall still adds to the cost.</summary>
    public double InflationDistance { get; init; } = 0.4;

    /// <summary>In metres: the longest straight leg that may replace some of a path's corners.</summary>
    public double MaxShortcut { get; init; } = 3;

    /// <summary>In metres: how much more a shortcut may cost than the legs that it replaces.</summary>
    public double ShortcutTolerance { get; init; } = 0.01;

    /// <summary>In metres: a search for another path avoids what is this near to one that has been found.</summary>
    public double PathCorridor { get; init; } = 1.6;

    /// <summary>In metres: paths differ where they are this far apart, even with no wall between them.</summary>
    public double DistinctPathDistance { get; init; } = 4;

    /// <summary>In metres: between the points at which a path weighs the search for another.</summary>
    public double PathSpacing { get; init; } = 1;

    /// <summary>In metres: between the points at which a path is checked for gaps and for walls across it.</summary>
    public double ClearanceSpacing { get; init; } = 0.1;

    /// <summary>In metres: between the points at which the chance of a collision is forecast.</summary>
    public double CollisionSpacing { get; init; } = 0.25;

    /// <summary>In metres: the cost of a hazard of 1, so that a 1% chance of a collision is worth a metre.</summary>
    public double CollisionCost { get; init; } = 100;

    /// <summary>In metres: the cost of reaching the goal's limit on the position's sigma.</summary>
    public double SigmaLimitCost { get; init; } = 100;

    /// <summary>In metres: the cost of each factor of e beyond that limit.</summary>
    public double SigmaExcessCost { get; init; } = 200;

    /// <summary>In metres: the sigma of the position at which uncertainty has half of its greatest weight.</summary>
    public double HalfWeightSigma { get; init; } = 1;

    /// <summary>In metres: what leaving the followed path must gain, or the robot would oscillate.</summary>
    public double SwitchingCost { get; init; } = 1;

    /// <summary>In metres: the sigma that a scan of walls which are yet to be seen is hoped to give.</summary>
    public double UnseenTranslationSigma { get; init; } = 0.003;

    /// <summary>In radians: the sigma of that scan's rotation.</summary>
    public double UnseenRotationSigma { get; init; } = 0.0005;

    /// <summary>In metres: the side of the squares in which a visit is remembered, for closing loops.</summary>
    public double VisitedCellSide { get; init; } = 2;

    /// <summary>In metres. Drivers state more than a laser makes out of a dark or slanting wall.</summary>
    public double MaxLaserRange { get; init; } = 20;

    /// <summary>In metres: the range that is assumed until a robot that was loaded has had a scan.</summary>
    public double DefaultLaserRange { get; init; } = 10;

    /// <summary>In metres: how much is cleared round a blocked point, as the real door is beside it.</summary>
    public double ClearingRadius { get; init; } = 1.5;

    /// <summary>
    /// In metres: a wall must be this near to where the robot has driven for it to be cleared. One that is further only
    /// shows that the radius which was asked for is larger than the robot's.
    /// </summary>
    public double BlockedClearance { get; init; } = 0.33;

    /// <summary>In metres: the robot may not have driven straight between keyframes that are further apart.</summary>
    public double MaxKeyframeGap { get; init; } = 1.5;

    /// <summary>In metres: how much round a gap is penalised once the robot keeps turning away from it.</summary>
    public double GapRadius { get; init; } = 0.6;

    /// <summary>In metres: a gap with more than this to spare was not why the robot turned away.</summary>
    public double TightGapMargin { get; init; } = 0.05;

    /// <summary>In metres: how far a scan's walls may move after a correction before the grid is rebuilt.</summary>
    public double MaxGridDrift { get; init; } = 0.075;

    /// <summary>In metres: how much more they may move for each metre from the robot.</summary>
    public double GridDriftPerMetre { get; init; } = 0.01;

    /// <summary>In metres: how far the robot goes on repaired paths before they are searched for again.</summary>
    public double MaxRepairedTravel { get; init; } = 2.5;

    /// <summary>And for how many plans, since a robot that waits or turns goes nowhere.</summary>
    public int MaxPathRepairs { get; init; } = 15;

    /// <summary>In metres: a longer path goes far beyond the grid, and checking it would be no quicker.</summary>
    public double MaxRepairedLength { get; init; } = 2000;

    /// <summary>In metres: how much more a repaired path may cost than it did when it was found.</summary>
    public double RepairTolerance { get; init; } = 0.3;

    /// <summary>In radians: a scan that was predicted for a heading this near serves the next forecast too.</summary>
    public double SameScanRotation { get; init; } = 0.15;

    /// <summary>In metres: the range at which a keyframe's rotation is taken to move its walls.</summary>
    public double TypicalRange { get; init; } = 5;

    /// <summary>In metres: the least correction that is followed through the map.</summary>
    public double MinCorrection { get; init; } = 0.002;

    /// <summary>In metres from the robot: the grid has room for paths round the zones' corners this near.</summary>
    public double ZoneReach { get; init; } = 100;
}
