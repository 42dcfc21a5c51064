using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.PathPlanning;
using Rub.Perception.Robots;
using Rub.Perception.Wayfinding;

namespace Rub.Perception;

/// <summary>What a robot has chosen to do next.</summary>
public sealed class PlanOutput
{
    private readonly EvaluatedAction? best;

    internal PlanOutput(Robot robot, Planned planned)
    {
        Robot = robot;
        Planned = planned;
        best = planned.Best;
    }

    internal PlanOutput(Robot robot, NoWayException noWay)
    {
        Robot = robot;
        NoWay = noWay;
    }

    /// <summary>The robot with the beliefs that it has predicted. Take the next step with this one.</summary>
    public Robot Robot { get; }

    /// <summary>Null unless walls part the robot from the goal, it is lost, or it is outside its boundary.</summary>
    public NoWayException? NoWay { get; }

    /// <exception cref="NoWayException">There is none: see <see cref="NoWay"/>.</exception>
    public Motion Action => best?.Future.Action ?? throw NoWay!;

    /// <summary>The corners of the path to the goal, in the map's frame; empty for a robot without scans.</summary>
    public ImmutableArray<Point2> Path => AmongWalls?.Path.Corners ?? [];

    /// <summary>With the walls that are known; null for a robot without scans.</summary>
    public double? CollisionChance => AmongWalls?.CollisionChance;

    /// <summary>The most that is forecast along the path; null for a robot without scans.</summary>
    public double? MaxPositionSigma => AmongWalls?.MaxPositionSigma;

    /// <summary>Null unless the robot explores, and has a plan. One that is done stays where it is.</summary>
    public ExplorationReport? Exploration => AmongWalls?.Report;

    /// <summary>Every candidate; null if there is no way.</summary>
    internal Planned? Planned { get; }

    private EvaluatedPath? AmongWalls => best as EvaluatedPath;
}
