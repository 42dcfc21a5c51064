using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Reuse;

/// <summary>Steps whose measurements are not what was predicted.</summary>
public class OffIntentTests
{
    private static readonly Noise Round = Noise.FromSigmas(0.1, 0.1, 0.02), Oval = Noise.FromSigmas(0.1, 0.05, 0.02);
    private static readonly Sensor Sensor = new(RangeBearingModel.Instance, Noise.FromSigmas(0.05, 0.01), MaxRange: 20);
    private static readonly Point2[] Landmarks = [new(6, 3), new(5, -4), new(-3, 4), new(9, 1), new(2, 6)];

    public static TheoryData<UpdateMethod> Reusing => Methods.ThatReuse;

    [Theory]
    [MemberData(nameof(Reusing))]
    public void A_motion_and_a_closure_with_round_noise_are_kept_whatever_they_measure(UpdateMethod method)
    {
        var (robot, report) = StepWithTurnedRows(method, Round);

        Assert.Equal((2, 0, 0), (report.Kept, report.Removed, report.Added));
        robot.AssertExact();
    }

    [Theory]
    [MemberData(nameof(Reusing))]
    public void With_other_noise_their_information_differs_and_they_are_not(UpdateMethod method)
    {
        var (robot, report) = StepWithTurnedRows(method, Oval);

        Assert.Equal((0, 2, 2), (report.Kept, report.Removed, report.Added));
        robot.AssertExact();
    }

    [Theory]
    [InlineData(0.09)]
    [InlineData(0.12)]
    [InlineData(0.3)]
    public void Sightings_are_kept_off_the_intent_and_the_answer_is_settled(double metres)
    {
        foreach (var method in Methods.Reusing)
        {
            var correction = StepOff(new() { Method = method }, new(metres, 0, 0), predicts: true);

            Assert.Equal(Landmarks.Length, correction.Report.Kept - 1);
            Assert.True(correction.Report.Settled);
            var state = correction.Posterior;
            var sigma = double.Sqrt(state.Belief.Covariance(state.PoseKey)[0, 0]);
            Assert.InRange(state.SolveMap().Values[state.PoseKey].DistanceTo(state.Pose), 0, 0.1 * sigma);
            DenseSolution.AssertExact(state.Belief, [.. state.Belief.Factors]);
        }
    }

    [Theory]
    [InlineData(0, 0.95, 0, true)]
    [InlineData(3, 0, 0, true)]
    [InlineData(0, 0, 0.5, true)]
    [InlineData(0.12, 0, 0, false)]
    public void A_point_that_settling_does_not_vouch_for_is_not_taken(double x, double y, double turn, bool settles)
    {
        var options = new SlamOptions { Settle = settles };

        var correction = StepOff(options, new(x, y, turn), predicts: true);

        var unplanned = StepOff(options, new(x, y, turn), predicts: false);
        Assert.Equal(0, correction.Report.Kept);
        Assert.Equal(unplanned.Step.Pose, correction.Step.Pose);
        Assert.InRange(unplanned.Posterior.Pose.DistanceTo(correction.Posterior.Pose), 0, 1e-9);
    }

    [Fact]
    public void A_sighting_has_the_sigmas_of_its_range()
    {
        var noise = Noise.FromSigmas(0.05, 0.01).WithSigmasPerMetre(0.02, 0).WithLoss(Loss.Of(LossKind.Huber));

        var factor = new LandmarkFactor(
            Key.Pose(Space.Planar, 0), Key.Landmark(Space.Planar, 0), new(Sensor.Model, new(10, 1, 0), noise));

        Assert.Equal([16, 0, 0, 10_000], factor.Noise.Information.Select(weight => double.Round(weight, 6)));
        Assert.Equal(noise.Loss, factor.Noise.Loss);
        Assert.Throws<ArgumentException>(() => Sensor.Noise.WithSigmasPerMetre(0.02));
        Assert.Throws<ArgumentException>(() => Sensor.Noise.WithSigmasPerMetre(0.02, -1));
        Assert.Throws<ArgumentException>(() => Noise.FromCovariance([2, 1, 1, 2]).WithSigmasPerMetre(0.02, 0));
    }

    private static (TestRobot, UpdateReport) StepWithTurnedRows(UpdateMethod method, Noise noise)
    {
        var robot = new TestRobot(Space.Planar, new() { Method = method, Settle = false }).Explore(12);
        var action = new Motion(robot.Move().Delta, noise);
        robot.Prepare(action);
        var closure = (RelativePoseFactor)robot.Closure(2, robot.State.Step + 1).WithNoise(noise);
        var guess = new RelativePoseFactor(closure.From, closure.To, new Pose2(1, -2, 2.5), noise);
        var future = Phases.Predict(robot.State, action, [guess], []);
        var odometry = new Motion(action.Delta.Compose(new Pose2(0.05, -0.03, 0.08)), noise);
        return (robot, robot.Correct(future, robot.Step(odometry, [closure])));
    }

    /// <summary>The robot means to drive a metre, and ends at an offset from there.</summary>
    private static Correction StepOff(SlamOptions options, Pose2 offset, bool predicts)
    {
        var state = SlamState.Start(Space.Planar, options with { Sensor = Sensor });
        Variable[] mapped = [.. Landmarks.Select((place, at) => new Variable(Key.Landmark(Space.Planar, at), place))];
        var prior = new PriorFactor(state.NextPoseKey, Pose2.Identity, Round);
        StepFactors first = new(
            new(state.NextPoseKey, Pose2.Identity), null, [prior, .. Seen(Pose2.Identity)], [.. mapped]);
        var intent = new Motion(new Pose2(1, 0, 0), Round);
        state = Phases.Prepare(Phases.Correct(state, null, first).Posterior, intent);
        var moved = intent.Delta.AsPose2() * offset;
        var odometry = new Motion(moved, Round).ToFactor(state.PoseKey, state.NextPoseKey);
        StepFactors second = new(new(state.NextPoseKey, moved), odometry, [.. Seen(moved)], []);
        return Phases.Correct(state, predicts ? Phases.Predict(state, intent) : null, second);

        IEnumerable<Factor> Seen(Pose2 from) => mapped.Select(landmark => new LandmarkFactor(
            state.NextPoseKey, landmark.Key, Sensor.Expect(((Value)from).ToLocal(landmark.Value.Position))));
    }
}
