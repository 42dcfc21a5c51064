using Rub.Host.Runs;
using Rub.Host.Tests.Support;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;
using Rub.Perception;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Perception.Runs;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public sealed class RetainTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(PatrolKind.Landmarks)]
    [InlineData(PatrolKind.Closures)]
    public async Task A_patrol_that_retains_the_map_stops_growing_and_is_nearly_as_good_as_one_that_retains_all(
        PatrolKind kind)
    {
        var (log, truth) = new Patrol(kind, Seed: 1, Across: 3, Up: 2).First(6000);
        var all = await RunAsync(log.First(1200), Retention.All, truth);
        var early = await RunAsync(log.First(1200), Retention.Map, truth);
        var late = await RunAsync(log, Retention.Map, truth);

        Assert.InRange(BeliefSize.Of(late.Belief).Factors, 0, 1.3 * BeliefSize.Of(early.Belief).Factors);
        Assert.InRange(BeliefSize.Of(late.Belief).Poses, 0, 120);
        Assert.All(
            (RunResult[])[early, late], run => Assert.InRange(ErrorOf(run, truth), 0, 1.5 * ErrorOf(all, truth)));
        Assert.InRange(early.Nees.Value, 0, 1.3 * all.Nees.Value);
    }

    [Fact]
    public async Task False_closures_are_rejected_under_their_own_poses_and_only_the_newest_are_remembered()
    {
        var (log, truth) = new Patrol(PatrolKind.Closures, Seed: 2, Across: 3, Up: 2).First(3000);
        var random = new Random(1);
        var doubtful = Patrol.MotionNoise.WithLoss(Loss.Of(LossKind.Gated));
        List<Factor> lies = [];
        log = log.WithLoss(doubtful.Loss);
        log = log with { Steps = [.. log.Steps.Select(WithLie)] };

        var run = await RunAsync(log, Retention.Map, truth);

        Assert.InRange(lies.Count, 2 * OutlierState.MaxRejected, int.MaxValue);
        Assert.Empty(lies.Except(run.Rejected));
        Assert.InRange(run.Rejected.Count - lies.Count, 0, 30);
        Assert.InRange(run.State.Slam.Rejected.Count(), 0, OutlierState.MaxRejected + ReducedMapPolicy.Batch);
        Assert.InRange(ErrorOf(run, truth), 0, 0.1);

        LogStep WithLie(LogStep step, int number)
        {
            var from = random.Next(number);
            if (number < 200 || (truth.Positions[from].Value - truth.Positions[number].Value).Length < 3)
                return step;
            lies.Add(new RelativePoseFactor(
                Key.Pose(Space.Planar, from), Key.Pose(Space.Planar, number), Pose2.Identity, doubtful));
            return step with { Frame = step.Frame with { Factors = step.Frame.Factors.Add(lies[^1]) } };
        }
    }

    [Fact]
    public async Task A_lag_counts_the_closures_that_are_too_old_and_writes_every_pose()
    {
        File.WriteAllLines(folder["line.g2o"],
            [.. Enumerable.Range(0, 30).Select(at => Edge(at, at + 1)), Edge(0, 20), Edge(14, 20), Edge(15, 20)]);

        var run = await Cli.RunAsync(
            "replay", folder["line.g2o"], "--retain", "5", "--verify", "3", "--out", folder["out"], "--json");

        Assert.Contains("2 measurements named a pose more than 5 steps old", run.Error);
        Assert.Equal("""{"poses":5,"landmarks":0,"factors":5}""", run.Json["retained"].ToJsonString());
        Assert.InRange((double)run.Json["verify"]["maxMeanDiff"], 0, 1e-8);
        Assert.Equal(
            Enumerable.Range(0, 31).Select(step => (double)step),
            TrajectoryFile.Read(folder["out/trajectory.tum"]).Select(row => double.Round(row.Pose.Position.X, 6)));

        static string Edge(int from, int to) => $"EDGE_SE2 {from} {to} {to - from} 0 0 100 0 0 100 0 100";
    }

    [Theory]
    [InlineData("0")]
    [InlineData("-3")]
    [InlineData("maps")]
    public async Task What_cannot_be_retained_is_refused(string retain) =>
        Assert.Contains($"--retain takes all, map or a whole number from 1 up, not '{retain}'",
            (await Cli.RunAsync("simulate", "--retain", retain)).Error);

    [Theory]
    [InlineData("map")]
    [InlineData("30")]
    public async Task A_simulated_robot_plans_and_reuses_with_what_it_retains(string retain)
    {
        var run = await Cli.JsonAsync("simulate", "five-targets", "--retain", retain, "--robust", "gated");

        Assert.Equal(5, (int)run["targetsReached"]);
        Assert.InRange((int)run["retained"]["poses"], 1, (int)run["poses"] - 1);
        Assert.InRange((int)run["reuse"]["kept"], (int)run["poses"], int.MaxValue);
    }

    [SkippableTheory]
    [InlineData("intel")]
    [InlineData("manhattan")]
    [InlineData("victoria-park")]
    [InlineData("dlr")]
    public async Task The_map_of_a_public_log_ends_near_the_optimum(string name)
    {
        var run = await Cli.JsonAsync(
            "replay",
            TestData.Public($"graphs/{name}.g2o"),
            "--retain",
            "map",
            "--groundtruth",
            TestData.Public($"optima/{name}.tum"));

        Assert.InRange((double)run["error"]["rmse"], 0, 0.2);
        Assert.InRange((int)run["retained"]["poses"], 0, (int)run["poses"] / 2);
    }

    [SkippableFact]
    public async Task Without_ids_a_loop_closes_by_merging_landmarks_that_marginals_name()
    {
        Assert.InRange(await ErrorAsync("map"), 0, 1.5 * await ErrorAsync("all"));

        static async Task<double> ErrorAsync(string retain) => (double)(await Cli.JsonAsync(
            "replay", TestData.Public("graphs/victoria-park.g2o"), "--retain", retain, "--anonymous",
            "--groundtruth", TestData.Public("optima/victoria-park.tum")))["error"]["rmse"];
    }

    [SkippableFact]
    public async Task A_lag_behind_a_camera_with_hundreds_of_landmarks_in_view_ends_where_all_does()
    {
        var log = LogReader.Read(TestData.Public("kitti00-tracks")).First(12);
        var all = await RunAsync(log, Retention.All, null);
        var lagging = await RunAsync(log, Retention.Lag(4), null);

        Assert.InRange(lagging.Belief.Factors.Max(factor => factor.Noise.Dimension), 100, 250);
        Assert.InRange(all.PoseAt(11).DistanceTo(lagging.PoseAt(11)), 0, 0.01);
    }

    private static double ErrorOf(RunResult run, GroundTruth truth) =>
        truth.ErrorOf(run.Steps.Select((_, step) => run.PoseAt(step).Position)).Rmse;

    private static async Task<RunResult> RunAsync(SlamLog log, Retention retain, GroundTruth truth)
    {
        using var system = new LocalSystem(threads: 1);
        var spec = new RobotSpec(log.Space) { Options = new() { Retain = retain } };
        return await new Replay(spec) { Truth = truth }.RunAsync(system, log, _ => { }, default);
    }
}
