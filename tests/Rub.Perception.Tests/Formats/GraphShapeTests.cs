using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats;

namespace Rub.Perception.Tests.Formats;

/// <summary>Graphs whose right answer is known: their edges agree exactly, or disagree along one axis.</summary>
public class GraphShapeTests
{
    private const string Unit = "1 0 0 1 0 1";

    public static IEnumerable<object[]> Seeds =>
        from space in Enum.GetValues<Space>() from seed in Enumerable.Range(0, 6) select new object[] { space, seed };

    [Fact]
    public void Repeated_and_backward_edges_all_count()
    {
        var solved = SolvedLog.Of(
            $"EDGE_SE2 1 0 -1 0 0 3 0 0 3 0 3\nEDGE_SE2 0 1 2 0 0 {Unit}\nEDGE_SE2 0 1 2 0 0 {Unit}");

        solved.AssertPose(1, new Pose2(7.0 / 5, 0, 0));
        Assert.Equal(new Pose2(1, 0, 0).Position, solved.Log.Steps[1].Frame.Odometry.Delta.AsPose2().Position);
    }

    [Fact]
    public void Ids_keep_all_64_bits_and_their_order()
    {
        var log = SolvedLog.Read(
            $"EDGE_SE2 9223372036854775806 9223372036854775807 1 0 0 {Unit}\n"
            + $"EDGE_SE2 -4 9223372036854775806 1 0 0 {Unit}");

        Assert.Equal([-4, long.MaxValue - 1, long.MaxValue], log.Steps.Select(step => step.Id));
    }

    [Fact]
    public void Headings_on_both_sides_of_pi_average_to_pi_far_from_the_origin() =>
        SolvedLog.Of($"VERTEX_SE2 0 6e5 5e6 0\nEDGE_SE2 0 1 1 0 3.1 {Unit}\nEDGE_SE2 0 1 1 0 -3.1 {Unit}")
            .AssertPose(1, new Pose2(600_001, 5e6, double.Pi));

    [Fact]
    public void A_quaternion_may_be_negated_or_not_quite_unit() =>
        SolvedLog.Of("VERTEX_SE3:QUAT 0 0 0 0 0 0 -0.606 -0.808")
            .AssertPose(0, new Pose3(default, Rotation3.Exp(new(0, 0, 2 * double.Asin(0.6)))));

    [Fact]
    public void Edges_that_each_know_some_directions_determine_a_pose_together()
    {
        var solved =
            SolvedLog.Of($"EDGE_SE2 0 1 1 99 0 1 0 0 0 0 1\nEDGE_SE2 1 2 1 0 0 {Unit}\nEDGE_SE2 2 3 1 0 0 {Unit}\n"
                + "EDGE_SE2 0 2 99 2 0 0 0 0 1 0 0\nEDGE_SE2 0 3 7 7 1 0 0 0 0 0 0");

        solved.AssertPose(3, new Pose2(3, 2, 0));
        Assert.DoesNotContain(solved.Factors, factor => factor.IsTemporaryPrior);
    }

    [Fact]
    public void A_landmark_may_be_determined_only_by_its_second_sighting()
    {
        var solved = SolvedLog.Of(
            $"EDGE_SE2_XY 0 9 3 50 1 0 0\nEDGE_SE2 0 1 1 0 0 {Unit}\nEDGE_SE2 1 2 1 0 0 {Unit}\n"
            + "EDGE_SE2_XY 2 9 50 4 0 0 1");

        Assert.InRange((solved.Landmark("9") - new Point3(3, 4, 0)).Length, 0, 1e-5);
    }

    [Fact]
    public void Two_fixed_poses_hold_against_stiff_edges()
    {
        var solved = SolvedLog.Of("""
            VERTEX_SE2 1 0 0 0
            VERTEX_SE2 3 3 0 0
            FIX 1 3
            EDGE_SE2 0 1 1 0 0 1e6 0 0 1e6 0 1e6
            EDGE_SE2 1 2 1 0 0 1e6 0 0 1e6 0 1e6
            EDGE_SE2 2 3 1 0 0 1e6 0 0 1e6 0 1e6
            """);

        Assert.Equal(
            [-1, 0, 1.5, 3], Enumerable.Range(0, 4).Select(id => double.Round(solved.Pose(id).Position.X, 5) + 0.0));
    }

    [Fact]
    public void One_fixed_landmark_leaves_the_heading_to_the_first_pose_and_says_so()
    {
        var solved =
            SolvedLog.Of(
                "VERTEX_SE2 0 0 0 0\nVERTEX_XY 9 5 0\nFIX 9\nEDGE_SE2_XY 0 9 4 0 1e4 0 1e4\n"
                + $"EDGE_SE2 0 1 1 0 0 {Unit}");

        solved.AssertPose(1, new Pose2(2, 0, 0));
        Assert.Contains("free to turn", Assert.Single(solved.Log.Warnings));
    }

    [Fact]
    public void A_robust_loss_survives_a_false_closure_and_spares_the_odometry()
    {
        var log = SolvedLog.Read(
            "EDGE_SE2 0 1 1 0 0 400 0 0 400 0 400\nEDGE_SE2 1 2 1 0 0 400 0 0 400 0 400\n"
            + "EDGE_SE2 0 2 9 0 0 400 0 0 400 0 400");
        var solved = SolvedLog.Of(log.WithLoss(Loss.Of(LossKind.Dcs)));

        solved.AssertPose(2, new Pose2(2, 0, 0), within: 1e-3);
        Assert.Equal([false, false, false, true], solved.Factors.Select(factor => factor.Noise.Loss is not null));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Runs_that_join_only_later_end_where_they_belong(Space space, int seed)
    {
        var world = new World(space, seed);

        world.AssertSolves(
            world.Vertex(0),
            world.Run(0, 7),
            world.Run(8, 15),
            world.Run(16, 23),
            world.Edge(20, 10),
            world.Edge(2, 23));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void A_run_may_join_by_landmarks_alone(Space space, int seed)
    {
        var world = new World(space, seed);

        world.AssertSolves(world.Vertex(0), world.Run(0, 7), world.Run(8, 22), world.See(1, 0, 1, 2), world.See(9, 0),
            world.See(12, 1), world.See(15, 2), world.See(23, 0, 1, 2));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Any_pose_may_be_the_fixed_one(Space space, int seed)
    {
        var world = new World(space, seed);
        var held = 23 - 4 * seed;

        world.AssertSolves(world.Run(0, 23), world.See(1, 0), world.See(2, 0), world.Vertex(held), $"FIX {held}");
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Fixed_landmarks_or_positions_place_the_map(Space space, int seed)
    {
        var world = new World(space, seed);

        world.AssertSolves(
            world.Run(0, 23), world.See(3, 0), world.See(9, 1), world.See(20, 2), world.FixLandmarks(0, 1, 2));
        world.AssertSolves(world.Run(0, 23), world.Position(3), world.Position(9), world.Position(20));
    }

    /// <summary>Random true poses and landmarks, far from the origin, and exact records of them.</summary>
    private sealed class World
    {
        private readonly Value[] poses = new Value[24];
        private readonly Point3[] landmarks;
        private readonly Space space;

        public World(Space space, int seed)
        {
            var random = new Random(seed);
            this.space = space;
            poses[0] = Value.IdentityPose(space).Retract(Draw(3))
                .Retract(space == Space.Planar ? [4e5, 3e6, 0] : [4e5, 3e6, 0, 0, 0, 0]);
            for (var i = 1; i < poses.Length; i++)
                poses[i] = poses[i - 1].Retract(Draw(2));
            landmarks = [.. Enumerable.Range(0, 3).Select(i => poses[5 * i].Retract(Draw(5)).Position)];

            double[] Draw(double size) =>
                [.. Enumerable.Range(0, space.PoseKind.Dimension).Select(_ => size * (2 * random.NextDouble() - 1))];
        }

        private bool IsPlanar => space == Space.Planar;

        private string PointWeights => IsPlanar ? "9 0 9" : "9 0 0 9 0 9";

        public string Vertex(int id) =>
            $"{(IsPlanar ? "VERTEX_SE2" : "VERTEX_SE3:QUAT")} {id} {SampleLogs.Numbers(poses[id])}";

        public string Edge(int from, int to) =>
            $"{(IsPlanar ? "EDGE_SE2" : "EDGE_SE3:QUAT")} {from} {to} "
            + $"{SampleLogs.Numbers(poses[from].Between(poses[to]))} "
            + (IsPlanar ? "99 0 0 99 0 999" : "99 0 0 0 0 0 99 0 0 0 0 99 0 0 0 999 0 0 999 0 999");

        public string Run(int first, int last) =>
            string.Join('\n', Enumerable.Range(first, last - first).Select(id => Edge(id, id + 1)));

        public string See(int pose, params int[] seen) => string.Join('\n', seen.Select(i =>
            $"{(IsPlanar ? "EDGE_SE2_XY" : "EDGE_SE3_TRACKXYZ")} {pose} {100 + i} {(IsPlanar ? "" : "0")} "
                + $"{Point(poses[pose].ToLocal(landmarks[i]))} {PointWeights}"));

        public string FixLandmarks(params int[] held) =>
            string.Join('\n', held.Select(
                i => $"{(IsPlanar ? "VERTEX_XY" : "VERTEX_TRACKXYZ")} {100 + i} {Point(landmarks[i])}\nFIX {100 + i}"));

        public string Position(int id) =>
            $"{(IsPlanar ? $"EDGE_PRIOR_SE2_XY {id}" : $"EDGE_SE3_XYZ_PRIOR {id} 0")} "
            + $"{Point(poses[id].Position)} {PointWeights}";

        /// <summary>Without converging: the steps alone must get there.</summary>
        public void AssertSolves(params string[] records)
        {
            var solved =
                SolvedLog.Of(
                    SolvedLog.Read(string.Join('\n', records.Prepend("PARAMS_SE3OFFSET 0 0 0 0 0 0 0 1"))),
                    converge: false);
            Assert.Empty(solved.Log.Warnings);
            Assert.DoesNotContain(solved.Factors, factor => factor.IsTemporaryPrior);
            foreach (var (id, pose) in poses.Index())
                solved.AssertPose(id, pose);
        }

        private string Point(Point3 position) => SampleLogs.Numbers(Value.Point(space, position));
    }
}
