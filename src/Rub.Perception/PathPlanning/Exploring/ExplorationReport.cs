using Rub.Math.Geometry;

namespace Rub.Perception;

/// <summary>Why a frontier stays.</summary>
public enum UnreachedReason
{
    /// <summary>Walls, zones or gaps too narrow for the robot part it from the robot.</summary>
    NoWay,

    /// <summary>The robot did not get to the goal from which it would have been seen.</summary>
    GivenUp,

    /// <summary>The robot has looked at it from near by, and its laser showed nothing there.</summary>
    NotSeen,
}

/// <summary>A stretch of the edge between the floor that was seen and the unknown.</summary>
/// <param name="Position">Its point that is nearest to its middle, in the map's frame.</param>
/// <param name="Length">In metres.</param>
/// <param name="Unreached">Null for one that the robot can still look beyond.</param>
public readonly record struct Frontier(Point2 Position, double Length, UnreachedReason? Unreached);

/// <summary>How far a robot has got with exploring.</summary>
public sealed record ExplorationReport
{
    internal ExplorationReport()
    {
    }

    /// <summary>Where it is going, and which way it will face there. Null once it is done.</summary>
    public Pose2? Goal { get; internal init; }

    /// <summary>Nothing that it can get to is worth the drive.</summary>
    public bool IsDone => Goal is null;

    /// <summary>The position's sigma at the goal, as it was forecast when that was chosen.</summary>
    public double GoalSigma { get; internal init; }

    /// <summary>As of the last choice of a goal: the longest hundred, the longest first.</summary>
    public ImmutableArray<Frontier> Frontiers { get; internal init; } = [];

    /// <summary>In square metres: all that its map has as floor or as wall.</summary>
    public double SeenArea { get; internal init; }

    /// <summary>The goals that it did not get to.</summary>
    public int GoalsGivenUp { get; internal init; }

    /// <summary>The goal was chosen by this plan, and not kept from the last.</summary>
    internal bool IsNewChoice { get; init; }
}
