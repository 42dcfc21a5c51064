using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Sensors;

namespace Rub.Perception.Simulation;

/// <summary>A box with landmarks at random positions in it.</summary>
internal sealed record LandmarkField(Point3 Centre, Point3 Size, int Count);

/// <summary>Walls, and the laser that sees them.</summary>
/// <param name="Laser">Its angles and limits, with as many ranges as it has beams.</param>
internal sealed record IndoorSetup(FloorPlan FloorPlan, LaserScan Laser);

/// <summary>A world and a robot's task in it. The seed decides the rest.</summary>
/// <param name="Name">A built-in scenario's, or the file's path as the user gave it.</param>
/// <param name="Sensor">Of landmarks; null indoors.</param>
internal sealed record Scenario(
    string Name, Value Start, ImmutableArray<Point3> Targets, Vehicle Vehicle, Sensor? Sensor)
{
    public const string Default = "twelve-targets";

    public static ImmutableArray<string> BuiltIn { get; } =
        [Default, "five-targets", "camera-loop", "building", "hall", "warehouse"];

    public Space Space => Start.Space;

    /// <summary>How well the robot knows where it starts.</summary>
    public required ImmutableArray<double> StartSigmas { get; init; }

    /// <summary>Of the noise that the world adds; the robot assumes the <see cref="Vehicle"/>'s.</summary>
    public required ImmutableArray<double> MotionSigmas { get; init; }

    public required ImmutableArray<double> SensorSigmas { get; init; }

    /// <summary>A target is reached when the estimate is this near to it.</summary>
    public required double Tolerance { get; init; }

    public required double SigmaLimit { get; init; }

    /// <summary>The chance that a landmark in view is not detected.</summary>
    public required double MissRate { get; init; }

    public required int MaxSteps { get; init; }

    /// <summary>Only indoors: the robot has no targets, and chooses its own goals.</summary>
    public bool Explores { get; init; }

    /// <inheritdoc cref="PathPlanning.Exploring.ExplorePolicy.Boundary"/>
    public ImmutableArray<Point2> Boundary { get; init; } = [];

    public IndoorSetup? Indoors { get; init; }

    /// <summary>Only indoors.</summary>
    public RobotDefects? Defects { get; init; }

    /// <summary>Only indoors. Null for one robot on a floor that never changes.</summary>
    public FleetSetup? Fleet { get; init; }

    public ImmutableArray<Point3> Landmarks { get; init; } = [];

    public ImmutableArray<LandmarkField> Fields { get; init; } = [];

    /// <summary>The prediction is told which landmarks will be seen: see <see cref="Oracle"/>.</summary>
    public bool HasOracle { get; init; }
}
