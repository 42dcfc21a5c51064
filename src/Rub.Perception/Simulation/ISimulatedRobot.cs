using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;

namespace Rub.Perception.Simulation;

/// <summary>What a robot says of itself after a step.</summary>
/// <param name="Covariance">Of the pose, in its own frame.</param>
internal sealed record PoseEstimate(Value Pose, double[,] Covariance, UpdateReport Update)
{
    public bool IsLost { get; init; }
}

/// <summary>The best plan's first action.</summary>
/// <param name="End">Of its path; null without walls.</param>
internal readonly record struct NextMove(Value Action, Point2? End = null)
{
    /// <summary>Null unless the robot explores.</summary>
    public ExplorationReport? Exploration { get; init; }
}

/// <summary>The planner and the estimator of a simulated robot, wherever they run.</summary>
internal interface ISimulatedRobot
{
    /// <exception cref="Wayfinding.NoWayException">The goal cannot be reached.</exception>
    Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation);

    /// <summary>
    /// Only in a scenario with an <see cref="Oracle"/>: shows the prediction the frame that the action has led to.
    /// </summary>
    Task RevealFrameAsync(Motion action, Frame coming, CancellationToken cancellation);

    Task<PoseEstimate> StepAsync(Frame frame, CancellationToken cancellation);
}
