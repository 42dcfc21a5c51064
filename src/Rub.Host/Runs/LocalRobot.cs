using Rub.Actors;
using Rub.Actors.Scheduling;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.PathPlanning;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;

namespace Rub.Host.Runs;

/// <summary>A simulated robot whose actors run in this process.</summary>
internal sealed class LocalRobot : ISimulatedRobot
{
    private const int WarmUpSteps = 4;

    private readonly RobotRef robot;
    private readonly RunRecorder recorder;

    private LocalRobot(LocalSystem system, ClosedLoop loop, SlamOptions options, int? verifyEvery)
    {
        var spec = new RobotSpec(loop.Scenario.Space)
        {
            Options = options with { Sensor = loop.Scenario.Sensor },
            Calibrates = loop.Calibrates,
        };
        robot = new(system.Actors, new Robot(spec), RubConfig.ComputeDispatcher);
        recorder = new(verifyEvery);
    }

    /// <summary>Warms up, and then runs the loop.</summary>
    public static async Task<(Mission Mission, RunResult Run)> SimulateAsync(
        ClosedLoop loop, SlamOptions options, int? verifyEvery, Action<double> progress, CancellationToken cancellation)
    {
        var compiling = JitWarmUp.StartAsync(options, Space.Planar);
        using var system = new LocalSystem(Environment.ProcessorCount);
        var like = loop.Scenario.Indoors is null ? null : LaserDrive.Toy();
        var spec = new RobotSpec(loop.Scenario.Space) { Options = options };
        await new Replay(spec).WarmUpAsync(system, compiling, cancellation, like);
        await RunAsync(loop with { MaxSteps = int.Min(loop.MaxSteps, WarmUpSteps) }, null, _ => { });
        return await RunAsync(loop, verifyEvery, progress);

        async Task<(Mission, RunResult)> RunAsync(ClosedLoop steps, int? verify, Action<double> report)
        {
            var local = new LocalRobot(system, steps, options, verify);
            var mission = await steps.RunAsync(local, report, cancellation);
            return (mission, local.recorder.Finish(await local.robot.FinishChecksAsync(cancellation)));
        }
    }

    public async Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation)
    {
        var best = (await robot.PlanAsync(policy, cancellation)).Best;
        var path = best as EvaluatedPath;
        return new(best.Future.Action.Delta, path?.Path.Corners[^1]) { Exploration = path?.Report };
    }

    public Task RevealFrameAsync(Motion action, Frame coming, CancellationToken cancellation) =>
        robot.PlanAsync(new Oracle(action, coming, robot.State.Perception.Landmarks), cancellation);

    public async Task<PoseEstimate> StepAsync(Frame frame, CancellationToken cancellation)
    {
        var taken = await robot.ChangeAsync(new(frame), cancellation);
        recorder.Record(Mission.LogStepOf(recorder.Count, frame), taken);
        var slam = taken.Robot.Slam;
        return new(slam.Pose, slam.Belief.Covariance(slam.PoseKey), taken.Result.Report);
    }
}
