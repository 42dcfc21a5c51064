using Akka.Actor;
using Akka.TestKit.Xunit2;
using Rub.Actors.Embedding;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Simulation;
using Rub.Perception.Wayfinding;

namespace Rub.Actors.Tests;

public class EmbeddingTests() : TestKit(RubConfig.Resolve(RubConfig.Defaults))
{
    private static readonly Noise Unit = Noise.Isotropic(3, 1);

    [Fact]
    public async Task A_refused_step_throws_a_public_exception_and_the_next_works()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        await Assert.ThrowsAsync<UnsolvableException>(() => robot.StepAsync(new()));
        await robot.StepAsync(new() { Factors = [new PriorFactor(robot.State.NextPoseKey, new Pose2(1, 2, 0), Unit)] });
        await Assert.ThrowsAsync<ArgumentException>(
            () => robot.StepAsync(new() { Odometry = new(Pose3.Identity, Noise.Isotropic(6, 1)) }));

        var forward = new Motion(new Pose2(1, 0, 0), Unit);
        await robot.IntendAsync(forward);
        var correction = await robot.StepAsync(new() { Odometry = forward });

        Assert.Equal((1, CacheOutcome.Exact), (robot.State.Step, correction.Report.Cache));
        Assert.InRange(robot.State.Pose.DistanceTo(new Pose2(2, 2, 0)), 0, 1e-12);
    }

    [Fact]
    public async Task A_handle_goes_on_from_a_robot_gives_its_map_and_resumes()
    {
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(8, 0)]));
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var plain = frames[..20].Aggregate(new Robot(new(Space.Planar)), (last, frame) => last.Step(frame).Robot);
        await using var mapper = RobotHandle.From(Sys, plain);
        foreach (var frame in frames[20..])
            await mapper.StepAsync(frame);
        var map = mapper.Robot.BuildMap();

        await mapper.StepAsync(new() { Scan = frames[5].Scan, Resume = new() });
        await using var guest = RobotHandle.From(Sys, new(new(Space.Planar) { Map = map }));
        await guest.StepAsync(new() { Scan = frames[5].Scan });

        Assert.InRange(map.DrawGrid().Width, 8 / 0.05, 1000);
        Assert.Equal((frames.Count, true), (mapper.State.Step, mapper.Robot.IsLost));
        Assert.Equal((0, true), (guest.State.Step, guest.Robot.IsLost));
    }

    [Fact]
    public async Task The_step_after_a_given_pose_has_the_verdict_on_it()
    {
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(8, 0)]));
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        var mapper = frames.Aggregate(new Robot(new(Space.Planar)), (last, frame) => last.Step(frame).Robot);
        await using var robot = RobotHandle.From(Sys, mapper);

        await robot.StepAsync(new() { Scan = frames[5].Scan, Resume = new() { Pose = drive.Path[5] } });
        await robot.StepAsync(frames[6]);

        Assert.False(robot.Robot.IsLost);
        Assert.InRange(robot.State.Pose.DistanceTo(drive.Path[6]), 0, 0.05);
    }

    [Fact]
    public async Task A_handle_with_scans_plans_round_a_wall_and_uses_the_belief_of_that_plan()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        var vehicle = new Vehicle(Noise.FromSigmas(0.01, 0.01, 0.01)) { StepLength = 0.25, Radius = 0.3 };
        var drive = new LaserDrive([Pose2.Identity]) { World = _ => new Building([]).With(3, -1, 3, 2) };
        await Assert.ThrowsAsync<InvalidOperationException>(() => robot.PlanWayAsync(new(new(6, 0, 0)), vehicle));
        await robot.StepAsync(drive.ToLog().Steps[0].Frame);

        await Assert.ThrowsAsync<NoWayException>(
            () => robot.PlanAsync(new(new(3, 0, 0)), vehicle with { Radius = 1.2 }));
        var way = await robot.PlanWayAsync(new(new(6, 0, 0)), vehicle);
        var scan = (drive with { Path = [way.Action.Delta.AsPose2()] }).Readings().First().Scan;
        var correction = await robot.StepAsync(new() { Odometry = way.Action, Scan = scan });

        Assert.Equal((new Point2(0, 0), new Point2(6, 0)), (way.Path[0], way.Path[^1]));
        Assert.InRange(way.Path.Min(corner => corner.Y), -2.2, -1.3);
        Assert.InRange(way.Action.Delta.Position.Y, -0.25, -0.05);
        Assert.NotEqual(CacheOutcome.Miss, correction.Report.Cache);
    }

    [Fact]
    public async Task A_handle_with_a_rig_finds_its_own_pose_from_samples_and_GNSS()
    {
        var outing = new InertialScenario(SimulatedPaths.Flight(seed: 1), Seconds: 20);
        var place = new Geodetic(60, 25, 10);
        await using var robot = RobotHandle.WithRig(Sys, Space.Spatial, new() { Imu = new() });
        var samples = outing.Samples().Select(reading => reading.Sample).ToList();
        var cache = CacheOutcome.Miss;

        foreach (var reading in outing.Fixes())
        {
            ImmutableArray<ImuSample> since =
                [.. samples.Where(sample => sample.Time > reading.Time - 0.5 && sample.Time <= reading.Time)];
            var fix = new GnssFix(place.ToGeodetic(((PositionFix)reading.Fix).Position), reading.Fix.Noise);
            if (reading.Time > 0)
                await robot.IntendSamplesAsync(since);
            cache = (await robot.StepAsync(new() { Imu = since, Fixes = [fix] })).Report.Cache;
        }

        var found = place.ToLocal(robot.Datum.Value.ToGeodetic(robot.State.Pose.Position));
        Assert.InRange((found - outing.Path(20).Position).Length, 0, 0.3);
        Assert.InRange(
            (robot.State.Belief.Estimate(robot.State.VelocityKey.Value).Position - outing.VelocityAt(20)).Length,
            0,
            0.3);
        Assert.InRange(robot.PoseCovariance()[5, 5], 0, 0.01);
        Assert.Equal(CacheOutcome.Exact, cache);
    }

    [Fact]
    public async Task A_handle_takes_variables_of_its_users_own_and_amendments_between_steps()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        var first = robot.State.NextPoseKey;
        var bias = KeyFamily.Of("bias", Manifold.Vector(3))[0];
        await robot.StepAsync(new()
        {
            Variables = [new(bias, Value.Vector(0, 0, 0))],
            Factors =
            [
                new PriorFactor(first, Pose2.Identity, Unit),
                new PriorFactor(bias, Value.Vector(1, 2, 3), Unit),
            ],
        });
        await robot.StepAsync(new() { Odometry = new(new Pose2(1, 0, 0), Unit) });

        var late = await robot.AmendAsync(
            new() { Added = [new PositionFactor(first, new Point2(4, 0), Noise.Isotropic(2, 1))] });
        Assert.Equal(
            (1, 3, 2),
            (robot.State.Step, double.Round(robot.State.Pose.Position.X, 9), robot.State.Belief.Estimate(bias)[1]));
        await robot.AmendAsync(new() { Reweighted = [new(late.Ids[0], Noise.Isotropic(2, double.Sqrt(3)))] });
        Assert.Equal(2, robot.State.Pose.Position.X, 1e-9);
        await robot.AmendAsync(new() { Removed = late.Ids });
        Assert.Equal(1, robot.State.Pose.Position.X, 1e-9);
        await Assert.ThrowsAsync<ArgumentException>(
            () => robot.AmendAsync(new() { Variables = [new(Key.Landmark(Space.Planar, 0), new Point2())] }));
    }

    [Fact]
    public async Task An_answer_that_does_not_settle_and_a_relinearisation_that_is_given_up_are_logged()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        var first = robot.State.NextPoseKey;
        var frame = new Frame { Start = new Pose2(1, 0, 0), Factors = [new FlatBelowZero(first)] };

        await EventFilter.Warning(contains: "did not settle").ExpectOneAsync(() => robot.StepAsync(frame));
        await EventFilter.Warning(contains: "gave up relinearising 1 variables")
            .ExpectOneAsync(() => robot.StepAsync(new() { Odometry = new(Pose2.Identity, Unit) }));
    }

    [Fact]
    public async Task A_system_that_was_not_set_up_is_told_what_to_call()
    {
        var plain = ActorSystem.Create("plain", "akka.loglevel = OFF");
        Assert.Contains(
            "WithRub", Assert.Throws<ArgumentException>(() => new RobotHandle(plain, Space.Planar)).Message);
        await plain.Terminate();
    }

    [Fact]
    public async Task A_users_objective_decides_the_action_and_its_belief_is_reused()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        await robot.StepAsync(new() { Factors = [new PriorFactor(robot.State.NextPoseKey, Pose2.Identity, Unit)] });
        var toTheLeft = new Goal(new(5, 5, 0));

        var usual = await robot.PlanAsync(toTheLeft, new(Unit));
        var own = await robot.PlanAsync(toTheLeft, new(Unit), new KeepSouth());

        Assert.True(usual.Delta.Position.Y > 0 && own.Delta.Position.Y < 0, $"{usual.Delta}, {own.Delta}");
        Assert.Equal(CacheOutcome.Exact, (await robot.StepAsync(new() { Odometry = own })).Report.Cache);
    }

    [Fact]
    public async Task A_handle_takes_scans_and_refuses_one_that_no_laser_gives()
    {
        await using var robot = new RobotHandle(Sys, Space.Planar);
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(6, 0)]));
        var frames = drive.ToLog().Steps.Select(step => step.Frame).ToList();
        foreach (var frame in frames)
            await robot.StepAsync(frame);

        await Assert.ThrowsAsync<ArgumentException>(
            () => robot.StepAsync(new() { Scan = frames[0].Scan with { AngleIncrement = 1 } }));
        Assert.InRange(robot.State.Pose.DistanceTo(drive.Path[^1]), 0, 0.03);
        Assert.Equal(drive.Path.Count, robot.State.Trajectory().Count);
    }

    private sealed class KeepSouth : IObjective
    {
        public bool HeedsUncertainty => false;

        public double Cost(in Outlook outlook, in Goal goal, Vehicle vehicle) => outlook.Pose.Position.Y;
    }

    /// <summary>It pulls x to −1, and says nothing of x there.</summary>
    private sealed class FlatBelowZero(Key pose) : NumericalFactor(Unit, pose)
    {
        protected override void Error(ReadOnlySpan<Value> values, Span<double> error)
        {
            var at = values[0].AsPose2();
            error[0] = double.Max(0, at.X) + 1;
            error[1] = at.Y;
            error[2] = at.Heading;
        }
    }
}
