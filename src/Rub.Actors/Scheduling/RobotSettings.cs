using Rub.Actors.Pipeline;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Actors.Scheduling;

/// <summary>What a robot was created with.</summary>
internal sealed record RobotSettings(Space Space, SlamOptions Options)
{
    /// <summary>A robot that does not retain all has the answers and the poses of so many steps in memory.</summary>
    public const int RecentSteps = 1024;

    /// <summary>
    /// The declared sensor's model. <see cref="SlamOptions.Sensor"/> is set only if its range is declared too.
    /// </summary>
    public ObservationModel? SensorModel { get; init; }

    /// <summary>For readings of the declared sensor that state no uncertainty.</summary>
    public Noise? SensorNoise { get; init; }

    public Noise? MotionNoise { get; init; }

    /// <summary>The loss on everything but odometry and the first pose.</summary>
    public Loss? Robust { get; init; }

    /// <summary>The saved map that the robot finds itself in.</summary>
    public SavedMap? Map { get; init; }

    /// <summary>It adds to that map.</summary>
    public bool Extends { get; init; }

    /// <summary>
    /// Null unless the robot has an IMU, a datum or surveyed beacons, or does not know where it starts.
    /// </summary>
    public Rig? Rig { get; init; }

    /// <summary>
    /// Any step may bring sightings without ids. A camera's map is too dense to index for that alone.
    /// </summary>
    public RobotState Start()
    {
        var options = Options with
        {
            SearchRadius = SensorModel is CameraModel ? 0 : DataAssociation.SearchRadius,
            HistorySteps = RecentSteps,
        };
        return new(
            SlamState.Start(Space, options),
            new FrontEnd { Laser = LaserFrontEnd.Start(Map, Extends, Robust), Navigation = new(Rig) });
    }
}
