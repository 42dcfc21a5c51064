using System.Diagnostics;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Robots;

namespace Rub.Perception.Simulation;

/// <summary>A simulated robot that runs on the caller's thread.</summary>
internal sealed class LibraryRobot(Robot start) : ISimulatedRobot
{
    private readonly List<double> stepTimes = [];

    public Robot State { get; set; } = start;

    /// <summary>From each frame's arrival to its answer, in milliseconds.</summary>
    public IReadOnlyList<double> StepTimes => stepTimes;

    public Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation)
    {
        var plan = Lookahead.Plan(State, policy);
        State = plan.Robot;
        var move = new NextMove(plan.Action.Delta, plan.Path.IsEmpty ? null : plan.Path[^1]);
        return Task.FromResult(move with { Exploration = plan.Exploration });
    }

    public Task RevealFrameAsync(Motion action, Frame coming, CancellationToken cancellation)
    {
        State = Lookahead.Intend(State, new Oracle(action, coming, State.Perception.Landmarks));
        return Task.CompletedTask;
    }

    public Task<PoseEstimate> StepAsync(Frame frame, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var started = Stopwatch.GetTimestamp();
        var output = State.Step(frame);
        stepTimes.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
        State = output.Robot;
        var estimate = new PoseEstimate(output.Pose, output.Covariance, output.Result.Report);
        return Task.FromResult(estimate with { IsLost = output.IsLost == true });
    }
}
