using MathNet.Numerics.LinearAlgebra;
using Rub.Host.Api.Client;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Perception.Formats;
using Rub.Perception.Wire;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public class SettledAnswerTests(TestService service) : IClassFixture<TestService>
{
    [SkippableFact]
    public async Task The_answers_at_the_large_closures_of_kitti_00_are_within_a_sigma_of_the_converged_pose()
    {
        var log = LogReader.Read(TestData.Public("graphs/kitti_00.g2o"));
        var robot = new RobotClient(service.Http, "kitti");
        await KillRun.SendAsync(robot, log, 0);
        var last = log.Steps[0].Frame.Start.Value;
        var large = new List<int>();
        for (var number = 1; number < log.Steps.Count; number++)
        {
            var frame = log.Steps[number].Frame;
            var answer = await robot.StepAsync(number, FrameEncoder.Step(frame, number, null), default);
            var pose = Value.FromArray(ValueKind.Pose2, [.. answer.Pose]);
            Assert.True(answer.Settled);
            if ((pose.Position - last.Compose(frame.Odometry.Delta).Position).Length > 1)
            {
                large.Add(number);
                var offset = Vector<double>.Build.Dense(3);
                pose.Local(Converged(log.First(number + 1)), offset.AsArray());
                Assert.InRange(offset * Matrix<double>.Build.DenseOfRows(answer.Covariance).Solve(offset), 0, 1);
            }
            last = pose;
        }
        Assert.Contains(1575, large);
    }

    /// <summary>From dead reckoning, so that it owes nothing to the service.</summary>
    private static Value Converged(SlamLog log)
    {
        var pose = log.Steps[0].Frame.Start.Value;
        var start = log.Steps.Index().ToDictionary(
            step => Key.Pose(log.Space, step.Index),
            step => pose = step.Item.Frame.Odometry is { } moved ? pose.Compose(moved.Delta) : pose);
        return LevenbergMarquardt.Minimize(log.Factors(), start).Values[Key.Pose(log.Space, log.Steps.Count - 1)];
    }
}
