using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.PathPlanning;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;

namespace Rub.Perception.Tests.PathPlanning;

/// <summary>A robot with scans that plans among walls, without actors.</summary>
internal sealed class PlanningTestRobot(LaserTestRobot robot) : ISimulatedRobot
{
    public PlannerMemory Memory { get; private set; } = PlannerMemory.None;

    /// <summary>The chosen way of each plan.</summary>
    public List<EvaluatedPath> Chosen { get; } = [];

    public static Task<Mission> RunAsync(Scenario scenario, int seed = 1, PlanningTestRobot driver = null) =>
        ClosedLoop.Of(scenario, seed).RunAsync(driver ?? new(new()), _ => { }, CancellationToken.None);

    /// <summary>The best first.</summary>
    public List<EvaluatedPath> Plan(GoalPolicy policy)
    {
        var prepared = Cycle.Prepare(robot.Robot, expected: null).Prepared;
        var proposed = PlanningModule.Propose(Memory, policy, prepared, robot.Perception);
        Memory = proposed.Memory;
        if (proposed.Failure is { } failure)
            throw failure;
        List<EvaluatedPath> ways =
            [.. proposed.Candidates.Select(one => (EvaluatedPath)one.Evaluate()).OrderBy(way => way.Cost)];
        Memory = Memory.AfterChoosing(ways[0], ways);
        Chosen.Add(ways[0]);
        return ways;
    }

    public Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation)
    {
        var best = Plan(policy)[0];
        return Task.FromResult(new NextMove(best.Future.Action.Delta, best.Path.Corners[^1]));
    }

    public Task RevealFrameAsync(Motion action, Frame coming, CancellationToken cancellation) =>
        throw new NotSupportedException();

    public Task<PoseEstimate> StepAsync(Frame frame, CancellationToken cancellation)
    {
        var state = robot.Take(frame).State;
        return Task.FromResult(new PoseEstimate(state.Pose, state.Belief.Covariance(state.PoseKey), default));
    }
}
