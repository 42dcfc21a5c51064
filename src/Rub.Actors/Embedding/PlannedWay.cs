using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.PathPlanning;

namespace Rub.Actors.Embedding;

/// <summary>The way that a robot with scans has chosen, and the action that starts it.</summary>
public sealed class PlannedWay
{
    internal PlannedWay(EvaluatedPath chosen)
    {
        Action = chosen.Future.Action;
        Path = chosen.Path.Corners;
        CollisionChance = chosen.CollisionChance;
        MaxPositionSigma = chosen.MaxPositionSigma;
        Exploration = chosen.Report;
    }

    public Motion Action { get; }

    /// <summary>
    /// The corners, in the map's frame, from the robot to the goal.
    /// If that is too near a wall, it ends where the robot fits.
    /// </summary>
    public ImmutableArray<Point2> Path { get; }

    /// <summary>With the walls that are known.</summary>
    public double CollisionChance { get; }

    /// <summary>The most that is forecast along the way.</summary>
    public double MaxPositionSigma { get; }

    /// <summary>Null unless the robot explores. One that is done stays where it is.</summary>
    public ExplorationReport? Exploration { get; }
}
