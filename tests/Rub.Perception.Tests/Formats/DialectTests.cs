using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Formats;

public class DialectTests
{
    // RᵀR for R = [2 1 −1; 0 1 2; 0 0 1], whose inverse is [2.75 −3.5 1.5; −3.5 5 −2; 1.5 −2 1].
    private static readonly double[] Information = [4, 2, -2, 2, 2, 1, -2, 1, 6];

    [Theory]
    [InlineData("EDGE_SE2 0 1 1 2 0.5 4 2 -2 2 1 6", null)]
    [InlineData("EDGE_SE2_SWITCHABLE 0 1 77 1 2 0.5 4 2 -2 2 1 6", null)]
    [InlineData("EDGE2 0 1 1 2 0.5 4 2 -2 2 1 6", "g2o")]
    [InlineData("EDGE2 0 1 1 2 0.5 4 2 2 6 -2 1", "toro")]
    [InlineData("VERTEX2 0 0 0 0\nEDGE2 0 1 1 2 0.5 4 2 2 6 -2 1", null)]
    [InlineData("ODOMETRY 0 1 1 2 0.5 2.75 -3.5 1.5 5 -2 1", "isam-covariance")]
    [InlineData("EDGE_SE2 0 1 1 2 0.5 4 2 -2 2 1 6", "gtsam")]
    [InlineData("EDGE2 0 1 1 2 0.5 4 2 2 6 -2 1", "gtsam")]
    public void Each_dialect_spells_the_same_information_its_own_way(string text, string? format)
    {
        var odometry = SolvedLog.Read(text, LogFormats.Parse(format)).Steps[1].Frame.Odometry;

        Assert.Equal(new Pose2(1, 2, 0.5), odometry.Delta);
        Assert.Equal(Information, odometry.Noise.Information, (a, b) => double.Abs(a - b) < 1e-12);
    }

    [Theory]
    [InlineData("EDGE2 0 1 1 2 0.5 2 1 -1 1 2 1", "isam")]
    [InlineData("ODOMETRY 0 1 1 2 0.5 2 1 -1 1 2 1", null)]
    public void Isam_weighs_the_difference_of_the_numbers_in_the_first_poses_frame(string text, string? format)
    {
        var edge = SolvedLog.Read(text, LogFormats.Parse(format)).Factors().OfType<RelativePoseFactor>().Single();
        var first = new Pose2(5, -3, 2);

        // The difference is (0.3, −0.2, 0.1), which R takes to (0.3, 0, 0.1).
        Assert.Equal(0.05, CostAt(edge, first, first * new Pose2(1.3, 1.8, 0.6)), 1e-12);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Isam_weighs_the_difference_of_euler_angles_in_space(int seed)
    {
        var random = new Random(seed);
        var root = Matrix<double>.Build.Dense(6, 6, (i, j) => j < i ? 0 : (i == j ? 2 + i : 0) + random.NextDouble());
        var triangle = root.EnumerateIndexed().Where(at => at.Item1 <= at.Item2).OrderBy(at => (at.Item1, at.Item2));
        var measured = Vector<double>.Build.Dense([1, 2, 3, 0.7, -0.9, 2.5]);
        var difference = Vector<double>.Build.Dense(6, _ => 1e-6 * (random.NextDouble() - 0.5));
        var text = $"EDGE3 0 1 {MapWriter.Join(measured)} {MapWriter.Join(triangle.Select(at => at.Item3))}";
        var edge = SolvedLog.Read(text, LogFormat.Isam).Factors().OfType<RelativePoseFactor>().Single();
        var moved = SolvedLog.Read($"EDGE3 0 1 {MapWriter.Join(measured + difference)}").Steps[1].Frame.Odometry.Delta;

        Assert.Equal(1, CostAt(edge, Pose3.Identity, moved) / (double.Pow((root * difference).L2Norm(), 2) / 2), 1e-5);
    }

    [Fact]
    public void An_isam_edge_that_pitches_straight_up_still_solves() =>
        SolvedLog.Of("EDGE3 0 1 1 0 0 0 1.5707963267948966 0 2 0 0 0 0 0 2 0 0 0 0 2 0 0 0 9 0 0 9 0 5", LogFormat.Isam)
            .AssertPose(1, new Pose3(new(1, 0, 0), Rotation3.Exp(new(0, double.Pi / 2, 0))));

    [Fact]
    public void Gtsam_weighs_the_whole_rotation_vector()
    {
        // A turn of 0.002 rad about z with 0.1 m along x.
        var log = SolvedLog.Read("""
            VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1
            VERTEX_SE3:QUAT 1 0.1 0 0 0 0 0.001 0.9999995
            EDGE_SE3:QUAT 0 1 0 0 0 0 0 0 1 10 0 0 0 0 300 1 0 0 0 0 1 0 0 0 1 0 0 1 0 50000
            """, LogFormat.Gtsam);

        Assert.Equal(LogFormat.Gtsam, log.Format);
        Assert.Equal(
            (10 * 0.01 + 2 * 300 * 0.1 * 0.002 + 50000 * 4e-6) / 2,
            log.Factors().Sum(factor => factor.Cost(log.Vertices)),
            1e-7);
    }

    [Theory]
    [InlineData((long)'x' << 56, true, null, true)]
    [InlineData((long)'x' << 56, true, "g2o", false)]
    [InlineData((long)'x' << 56, true, "gtsam", false)]
    [InlineData((long)'x' << 56, false, null, false)]
    [InlineData(1_700_000_000_000_000_000, true, null, false)]
    public void Gtsam_is_suggested_for_its_keys_where_it_would_matter(
        long id, bool inSpace, string? format, bool suggested)
    {
        var text = inSpace
            ? $"EDGE_SE3:QUAT {id} {id + 1} 1 0 0 0 0 0 1 1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 1 0 0 1 0 1"
            : $"EDGE_SE2 {id} {id + 1} 1 0 0 1 0 0 1 0 1";

        Assert.Equal(
            suggested,
            SolvedLog.Read(text, LogFormats.Parse(format)).Warnings.Any(said => said.Contains("--format gtsam")));
    }

    [Theory]
    [InlineData("EDGE2 0 1 1 0 0 5 0 5 9 0 0", "toro")]
    [InlineData("EDGE2 0 1 1 0 0\nEDGE2 1 2 1 0 0", "isam")]
    [InlineData("ODOMETRY 0 1 1 0 0 1 0 0 1 0 1", "isam")]
    [InlineData("VERTEX3 0 0 0 0 0 0 0\nEDGE3 0 1 1 0 0 0 0 0", "toro")]
    public void The_dialect_is_detected_where_only_one_fits_or_all_agree(string text, string? format) =>
        Assert.Equal(LogFormats.Parse(format), SolvedLog.Read(text).Format);

    [Theory]
    [InlineData("ODOMETRY 0 1 1 0 0 3 0 0 3 0 9", "isam isam-covariance")]
    [InlineData("EDGE2 0 1 1 0 0 9 1 8 7 1 1", "toro isam")]
    [InlineData("EDGE2 0 1 1 0 0 3 0 0 3 0 9", "g2o isam isam-covariance")]
    [InlineData("EDGE3 0 1 1 0 0 0 0 0 2 0 0 0 0 0 2 0 0 0 0 2 0 0 0 2 0 0 2 0 2", "toro isam isam-covariance")]
    [InlineData("VERTEX2 0 0 0 0\nEDGE2 0 1 1 0 0 3 0 0 3 0 9", "g2o isam isam-covariance")]
    [InlineData(
        "ODOMETRY 0 1 1 0 0 3 0 0 3 0 9\nODOMETRY 1 2 1 0 0 3 0 0 3 0 9\nODOMETRY 2 3 1 0 0 1 5 0 1 0 1",
        "isam isam-covariance")]
    public void Weights_that_fit_several_dialects_are_not_guessed(string text, string candidates)
    {
        var message = Assert.Throws<InputException>(() => SolvedLog.Read(text)).Message;

        Assert.Equal(candidates.Split(' '), message.Split("--format ").Skip(1).Select(rest => rest.Split(' ')[0]));
    }

    [Fact]
    public void G2o_weighs_half_the_rotation_vector()
    {
        // A turn of 0.002 rad about z with 0.1 m along x: g2o's error is (0.1, 0, 0, 0, 0, 0.001).
        var log = SolvedLog.Read("""
            VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1
            VERTEX_SE3:QUAT 1 0.1 0 0 0 0 0.001 0.9999995
            EDGE_SE3:QUAT 0 1 0 0 0 0 0 0 1 10 0 0 0 0 300 1 0 0 0 0 1 0 0 0 1 0 0 1 0 50000
            """);

        Assert.Equal(
            (10 * 0.01 + 2 * 300 * 0.1 * 0.001 + 50000 * 1e-6) / 2,
            log.Factors().Sum(factor => factor.Cost(log.Vertices)),
            1e-7);
    }

    [Fact]
    public void Euler_angles_roll_first_and_yaw_last()
    {
        var solved = SolvedLog.Of("EDGE3 0 1 1 2 3 1.5707963267948966 0 1.5707963267948966\nPOINT3 1 1 0 1 0");

        // Rolling takes y to z, where yaw leaves it.
        Assert.InRange((solved.Landmark("1") - new Point3(1, 2, 4)).Length, 0, 1e-9);
    }

    [Fact]
    public void A_landmark_is_seen_from_the_sensors_offset()
    {
        var solved = SolvedLog.Of("""
            EDGE_SE3_TRACKXYZ 0 5 3 2 0 0 1 0 0 1 0 1
            VERTEX_SE3:QUAT 0 10 0 0 0 0 0 1
            PARAMS_SE3OFFSET 3 0 0 1 0 0 0.7071068 0.7071068
            """);

        Assert.InRange((solved.Landmark("5") - new Point3(10, 2, 1)).Length, 0, 1e-9);
    }

    [Fact]
    public void A_point_prior_on_the_id_of_a_pose_is_that_poses_position()
    {
        var solved = SolvedLog.Of("""
            VERTEX_SE3:QUAT 5 0 0 0 0 0 0 1
            EDGE_POINTXYZ_PRIOR 5 10 20 3 1e6 0 0 1e6 0 1e6
            """);

        solved.AssertPose(5, new Pose3(new(10, 20, 3), Rotation3.Identity));
    }

    [Fact]
    public void A_prior_with_the_anchors_sigma_is_written_unless_the_vertex_says_the_same()
    {
        var log = SolvedLog.Read("VERTEX_SE2 0 0 0 0\nEDGE_PRIOR_SE2 0 100 200 0 1e6 0 0 1e6 0 1e6");
        var map = new SlamMap(Space.Planar, [(0, null)], SlamMap.Numbered([]), log.Vertices);

        SolvedLog.Of(SolvedLog.Written(writer => G2oWriter.Write(writer, map, log.Factors())))
            .AssertPose(0, new Pose2(100, 200, 0));
    }

    [Fact]
    public void An_error_comes_with_the_warning_of_the_records_that_were_skipped()
    {
        using var folder = new TempFolder();
        var path = folder.Write("log.g2o", "VERTEX_SE2 0 0 0 0\nVERTEX_SE2 1 1 0 0\nEDGE_SE22 0 1 1 0 0 1 0 0 1 0 1\n");

        Assert.Matches(
            "not connected.*\n.*:3: warning.*EDGE_SE22",
            Assert.Throws<InputException>(() => LogReader.Read(path)).Message);
    }

    [Fact]
    public void A_bearing_comes_before_its_range()
    {
        var solved = SolvedLog.Of("VERTEX2 0 1 0 0\nBR 0 5 1.5707963267948966 2 0.1 0.5");

        Assert.InRange((solved.Landmark("5") - new Point3(1, 2, 0)).Length, 0, 1e-9);
        Assert.Equal([4, 0, 0, 100], solved.Factors[^1].Noise.Information, (a, b) => double.Abs(a - b) < 1e-9);
    }

    [Fact]
    public void Equivalent_poses_are_one_place_even_under_a_robust_loss()
    {
        var log = SolvedLog.Read("EDGE2 0 1 1 0 0 1 0 1 1 0 0\nEDGE2 1 2 -0.5 0 0 1 0 1 1 0 0\nEQUIV 2 0");
        var solved = SolvedLog.Of(log.WithLoss(Loss.Of(LossKind.Dcs)));

        solved.AssertPose(2, Pose2.Identity);
        solved.AssertPose(1, new Pose2(0.75, 0, 0));
    }

    [Fact]
    public void Edges_with_equal_weights_share_their_noise()
    {
        var steps = SolvedLog.Read(SampleLogs.G2o).Steps;

        Assert.Same(steps[1].Frame.Odometry.Noise, steps[2].Frame.Odometry.Noise);
    }

    private static double CostAt(RelativePoseFactor edge, Value from, Value to) =>
        edge.Cost(new Dictionary<Key, Value> { [edge.From] = from, [edge.To] = to });
}
