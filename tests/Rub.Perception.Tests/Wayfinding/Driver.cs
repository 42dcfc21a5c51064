using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Laser;
using Rub.Perception.Wayfinding;

namespace Rub.Perception.Tests.Wayfinding;

/// <summary>A robot with scans that plans among walls, without actors.</summary>
internal sealed class Driver(Scanning robot) : ISimulatedRobot
{
    public Wayfinder Wayfinder { get; } = new();

    /// <summary>The chosen way of each plan.</summary>
    public List<EvaluatedWay> Chosen { get; } = [];

    public static Task<Mission> RunAsync(Scenario scenario, int seed = 1, Driver driver = null) =>
        ClosedLoop.Of(scenario, seed).RunAsync(driver ?? new(new()), _ => { }, CancellationToken.None);

    /// <summary>The best first.</summary>
    public List<EvaluatedWay> Plan(GoalPolicy policy)
    {
        var prepared = Phases.PrepareWith(robot.State, null, robot.FrontEnd);
        List<EvaluatedWay> ways =
            [.. Wayfinder.Propose(policy, prepared, robot.Laser).Select(one => (EvaluatedWay)one.Evaluate()).OrderBy(way => way.Cost)];
        Wayfinder.NoteChosen(ways[0]);
        Chosen.Add(ways[0]);
        return ways;
    }

    public Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation)
    {
        var best = Plan(policy)[0];
        return Task.FromResult(new NextMove(best.Future.Action.Delta, best.Way.Corners[^1]));
    }

    public Task ForetellAsync(Motion action, Frame coming, CancellationToken cancellation) => throw new NotSupportedException();

    public Task<PoseFix> StepAsync(Frame frame, CancellationToken cancellation)
    {
        var state = robot.Take(frame).State;
        return Task.FromResult(new PoseFix(state.Pose, state.Belief.Covariance(state.PoseKey), default));
    }
}
