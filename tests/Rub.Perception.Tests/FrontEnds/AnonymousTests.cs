using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Batch;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Simulation;
using Rub.Tests.Support;
using Xunit.Abstractions;

namespace Rub.Perception.Tests.FrontEnds;

public sealed class AnonymousTests(ITestOutputHelper output)
{
    private static readonly Noise Decimetre = Noise.Isotropic(2, 0.1);

    [Fact]
    public async Task The_true_association_of_a_simulated_mission_is_found_again()
    {
        var scenario = ScenarioReader.Load("five-targets");
        var mission = await ClosedLoop.Of(scenario, seed: 1)
            .RunAsync(new PlainRobot(scenario), _ => { }, CancellationToken.None);
        var (score, robot) = Run(mission.ToLog());
        output.WriteLine(
            $"{score.Share:P2} of {score.Sightings}; {robot.Perception.Landmarks.Count} landmarks of "
            + $"{score.Landmarks}");
        Assert.InRange(score.Share, 0.98, 1);
    }

    [SkippableFact]
    public async Task A_robot_without_ids_closes_its_loops_over_bare_ground()
    {
        LongTests.Require();
        var scenario = ScenarioReader.Load("twelve-targets");
        var robot = new PlainRobot(scenario, new() { SearchRadius = DataAssociation.SearchRadius });
        var loop = ClosedLoop.Of(scenario, seed: 3) with { IsAnonymous = true, MaxSteps = 260 };
        var mission = await loop.RunAsync(robot, _ => { }, CancellationToken.None);

        Assert.InRange(mission.TargetMisses.Count, 4, 12);
        Assert.InRange(mission.TargetMisses.Max(), 0, scenario.Tolerance + scenario.SigmaLimit);
        Assert.InRange(mission.Nees, 0, 3);
    }

    [Theory]
    [InlineData(Space.Planar)]
    [InlineData(Space.Spatial)]
    public void Every_method_finds_the_same_association(Space space)
    {
        var log = space == Space.Planar
            ? SyntheticLog.Laps(space, steps: 70, stepsPerLap: 30, seed: 2)
            : SyntheticLog.Road(space, steps: 30, seed: 2);
        var runs = new[] { UpdateMethod.Auto, UpdateMethod.OtmOo, UpdateMethod.Isam2, UpdateMethod.Batch }.Select(
            method => Run(log, method)).ToArray();
        Assert.InRange(runs[0].Score.Share, 0.98, 1);
        Assert.All(runs, run => Assert.Equal(
            runs[0].Robot.Factors.SelectMany(factor => factor.Keys),
            run.Robot.Factors.SelectMany(factor => factor.Keys)));
    }

    [Fact]
    public void Clutter_that_is_seen_once_stays_out_of_the_map()
    {
        var robot = new LandmarkTestRobot(Space.Planar).Take(First(new Point2(3, 0), new Point2(0, 9)))
            .Take(Enumerable.Range(0, 60).Select(_ => Still(0.01, new Point2(3, 0))));
        Assert.Equal(1, robot.Perception.Landmarks.Count);
        Assert.Equal((0, 1), (robot.Perception.LeftOut.HeldBack, robot.Perception.LeftOut.Dropped));
    }

    [Fact]
    public void Sightings_are_matched_jointly_where_each_is_nearest_to_the_wrong_landmark()
    {
        // The robot has slipped 0.8 m along a row of landmarks about a metre apart.
        Point2[] row = [new(2, 3), new(3, 3), new(4.2, 3), new(5.1, 3), new(3.5, -2)];
        var robot = new LandmarkTestRobot(Space.Planar)
            .Take(First(row), Still(0.01, row), Still(1, [.. row.Select(point => point + new Point2(0.8, 0))]));
        Assert.Equal([0, 1, 2, 3, 4],
            robot.Factors
                .OfType<LandmarkFactor>()
                .Where(seen => seen.Pose.Index == 2)
                .Select(seen => seen.Landmark.Index));
        Assert.Equal(-0.8, robot.State.Pose.Position.X, 0.05);
    }

    [Theory]
    [InlineData(UpdateMethod.Auto)]
    [InlineData(UpdateMethod.DuOo)]
    [InlineData(UpdateMethod.Isam2)]
    [InlineData(UpdateMethod.Batch)]
    public void A_loop_closes_after_far_more_drift_than_the_odometry_admits_and_leaves_no_double(UpdateMethod method)
    {
        var log = DriftingLoop.Of(seed: 5);
        var withIds = new LandmarkTestRobot(log.Space).Take(log.Steps.Select(step => step.Frame));
        var (score, robot) = Run(log, method);
        var names = robot.Perception.Landmarks;
        var belief = robot.State.Belief;

        Assert.InRange(score.Share, 0.98, 1);
        Assert.InRange(robot.State.Pose.DistanceTo(withIds.State.Pose), 0, 0.02);
        Assert.NotEmpty(names.Mergers);
        Assert.Equal(
            (score.Landmarks, score.Landmarks),
            (names.Count, belief.Variables.Count(variable => !variable.Key.IsPose)));
        Assert.All(
            names.Mergers,
            merger => Assert.Equal(belief.Estimate(merger.Original).Position, robot.Landmark(names[merger.Duplicate])));
        Assert.InRange(Verifier.Compare(belief, robot.Factors, robot.State.PoseKey).Mean, 0, 1e-8);
    }

    [Fact]
    public void Pixels_without_ids_are_followed_until_they_can_be_triangulated()
    {
        var camera = new CameraModel(500, 500, 320, 240);
        var random = new Random(1);
        var move = new Pose3(new(0.1, 0, 0.1), Rotation3.Identity);
        Point3[] points = [.. Enumerable.Range(0, 20).Select(
            id => new Point3(
                id % 5 * 2 - 4 + random.NextDouble(), id / 5 * 2 - 3 + random.NextDouble(), 9 + id % 3 * 3))];
        var steps = Enumerable.Range(0, 15).Select(step => new LogStep(step,
            (step == 0
                ? ArtificialFactors.FirstStep(0, Pose3.Identity).Frame
                : new() { Odometry = new(move, Noise.Isotropic(6, 0.002)) }) with
            {
                Sightings = [.. points.Select((point, id) =>
                    new Sighting(
                        $"{id}", new(camera, camera.Project(point - step * move.Position), Noise.Isotropic(2, 1))))],
            }));
        var (score, robot) = Run(new("pixels", Space.Spatial, [.. steps]));
        Assert.Equal(20, robot.Perception.Landmarks.Count);
        Assert.InRange(score.Share, 0.98, 1);
    }

    [Fact]
    public void The_score_counts_a_split_a_merged_and_an_unused_sighting_as_wrong()
    {
        string[] ids = ["a", "a", "a", "b", "c"];
        int[] found = [0, 0, 1, 0];
        var seen = new Observation(PointModel.Planar, default, Decimetre);
        var log = new SlamLog(
            "log",
            Space.Planar,
            [.. ids.Select((id, step) => new LogStep(step, new() { Sightings = [new(id, seen)] }))]);
        var factors = found.Select(
            (landmark, step) =>
                new LandmarkFactor(Key.Pose(Space.Planar, step), Key.Landmark(Space.Planar, landmark), seen));
        Assert.Equal(new(Agreeing: 2, Sightings: 5, Landmarks: 3), AssociationScore.Of(log, factors));
    }

    private static (AssociationScore Score, LandmarkTestRobot Robot) Run(
        SlamLog log, UpdateMethod method = UpdateMethod.Auto)
    {
        var robot = new LandmarkTestRobot(log.Space, method).Take(log.WithoutIds().Steps.Select(step => step.Frame));
        return (AssociationScore.Of(log, robot.Factors), robot);
    }

    private static ImmutableArray<Sighting> Nameless(Point2[] points) =>
        [.. points.Select(point => new Sighting(null, new(PointModel.Planar, new(point.X, point.Y, 0), Decimetre)))];

    private static Frame First(params Point2[] seen) =>
        ArtificialFactors.FirstStep(0, Pose2.Identity).Frame with { Sightings = Nameless(seen) };

    private static Frame Still(double sigma, params Point2[] seen) =>
        new() { Odometry = new(Pose2.Identity, Noise.FromSigmas(sigma, sigma, 0.01)), Sightings = Nameless(seen) };
}
