using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>Odometry that reports each motion late.</summary>
/// <param name="lag">In steps, and parts of one.</param>
internal sealed class LateWheels(double lag)
{
    private readonly List<Pose2> counted = [Pose2.Identity];

    /// <summary>Takes a step's count, and gives what is reported in that step.</summary>
    public Pose2 Report(in Pose2 motion)
    {
        if (lag == 0)
            return motion;
        counted.Add(counted[^1] * motion);
        var time = counted.Count - 1 - lag;
        return SimulatedSweep.PoseAt(counted, time - 1).Between(SimulatedSweep.PoseAt(counted, time));
    }
}
