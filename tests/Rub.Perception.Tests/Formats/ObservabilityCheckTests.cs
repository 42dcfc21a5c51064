using Rub.Math.Geometry;
using Rub.Perception.Formats;

namespace Rub.Perception.Tests.Formats;

public class ObservabilityCheckTests
{
    private const string First = "EDGE_SE2 10 11 1 0 0 1 0 0 1 0 1\n";

    [Theory]
    [InlineData("EDGE_SE2 11 12 NaN 0 0 1 0 0 1 0 1", "log:2: field 4, 'NaN', is not finite")]
    [InlineData("EDGE_SE2 11 12 1 0 0 1 0 0 -inf 0 1", "log:2: field 10, '-inf', is not finite")]
    [InlineData("EDGE_SE2 11 12 1e999 0 0 1 0 0 1 0 1", "log:2: field 4, '1e999', is not finite")]
    [InlineData("EDGE_SE2 11 12 1m 0 0 1 0 0 1 0 1", "log:2: field 4, '1m', is not a number")]
    [InlineData("EDGE_SE2 11 12.5 1 0 0 1 0 0 1 0 1", "log:2: field 3, '12.5', is not a whole number")]
    [InlineData(
        "EDGE_SE2 11 9223372036854775808 1 0 0 1 0 0 1 0 1",
        "log:2: field 3, '9223372036854775808', is not a whole number")]
    [InlineData("EDGE_SE2 11 12 1 0 0 1 0",
        "log:2: expected 12 fields (EDGE_SE2, 2 ids, 3 values, 6 weights), found 8; the file is cut off")]
    [InlineData("EDGE_SE2 11 12 1 0 0 1 0 0 0 1 0 0 0 1\n", "log:2: expected 12 fields")]
    [InlineData("EDGE2 11 12 1 0 0", "log:2: expected 12 fields")]
    [InlineData("EDGE_S", "log:2: the file is cut off")]
    [InlineData("VERTEX_SE3:QUAT 12 0 0 0 0 0 0 1", "log:2: VERTEX_SE3:QUAT is 3D, unlike line 1")]
    [InlineData("PARAMS_SE3OFFSET 0 0 0 0 0 0 0 0", "log:2: the quaternion's length is 0")]
    [InlineData("VERTEX_SE2 10 0 0 0\nVERTEX_SE2 10 1 0 0", "log:3: VERTEX_SE2 10 has another value on line 2")]
    [InlineData("FIX 77", "log:2: FIX names 77, which is not in the log")]
    [InlineData("FIX 11", "log:2: FIX names pose 11, which has no vertex")]
    [InlineData(
        "EDGE_SE2 55 56 1 0 0 1 0 0 1 0 1",
        "log:2: pose 55 and 1 more pose (up to 56) are not connected to the first pose, 10")]
    [InlineData("\nEDGE_SE2 31 30 1 0 0 1 0 0 1 0 1", "log:3: pose 30 and 1 more pose (up to 31) are not connected")]
    [InlineData("EDGE_SE2 11 12 1 0 0 0 0 0 0 0 0", "log:2: pose 12 is not connected")]
    [InlineData(
        "EDGE_SE2 11 12 1 0 0 1 0 0 1 0 0",
        "log:2: pose 12 is not determined: the rest of the log ties down at most 2 of 3")]
    [InlineData(
        "EDGE_SE2_XY 10 5 1 1 1 0 1\nEDGE_SE2 20 21 1 0 0 1 0 0 1 0 1\nEDGE_SE2_XY 20 5 1 1 1 0 1\n"
            + "EDGE_SE2_XY 21 5 0 1 1 0 1",
        "log:3: pose 20 and 1 more pose (up to 21) are not determined")]
    [InlineData("EDGE_SE2_XY 11 5 1 1 1 0 0", "log:2: landmark 5 is not determined")]
    public void An_unusable_line_or_variable_is_named(string rest, string expected) =>
        Assert.StartsWith(expected, Assert.Throws<InputException>(() => SolvedLog.Read(First + rest)).Message);

    [Theory]
    [InlineData("EDGE_SE2 11 12 1 0 0 1 0 0 1 0 0\nEDGE_SE2 11 12 1 0 0 1 0 0 1 0 0\nEDGE_SE2 11 13 1 0 0 1 0 0 1 0 1",
        "log:2: pose 12 is not determined")]
    [InlineData("EDGE_SE2_XY 11 5 1 1 1 0 0\nEDGE_SE2_XY 11 5 1 1 1 0 0", "log:2: landmark 5 is not determined")]
    [InlineData("EDGE_SE2_XY 10 5 1 1 1 0 0\nEDGE_SE2_XY 10 5 1 1 1 0 0", "log:2: landmark 5 is not determined")]
    public void What_only_the_solver_finds_is_named_by_the_users_id_and_line(string rest, string expected)
    {
        var log = SolvedLog.Read(First + rest);

        Assert.StartsWith(expected, Assert.Throws<InputException>(() => SolvedLog.Of(log)).Message);
    }

    [Theory]
    [InlineData("SCAN 1 2\n# a\nscan2\nSCAN 3", "log:2: warning: skipped 2 lines of unknown type: 'SCAN'")]
    [InlineData("\u001b[2J 1", "log:2: warning: skipped 1 line of unknown type: '?[2J'")]
    [InlineData("EDGE_SE2 11 11 1 0 0 1 0 0 1 0 1", "log:2: warning: skipped 1 edge from a pose to itself")]
    [InlineData("VERTEX_XY 5 1 1", "log:2: warning: left out 1 landmark that no pose sees; the first is 5")]
    [InlineData("EDGE_SE2_XY 10 11 1 1 1 0 1", "log:2: warning: 1 id names both a pose and a landmark")]
    public void Nothing_is_skipped_silently(string rest, string expected) =>
        Assert.StartsWith(expected, SolvedLog.Read(First + rest).Warnings[0]);

    [Theory]
    [InlineData("VERTEX_SE2 3 7 7 0", "log:2: warning: left out 1 pose that no edge uses; the first is 3")]
    [InlineData("FIX 3\nVERTEX_SE2 3 7 7 0", "log:2: warning: FIX names 1 vertex that was skipped")]
    [InlineData("FIX 3\nVERTEX_PLANE 3 0 0 1 0", "log:2: warning: FIX names 1 vertex that was skipped")]
    public void A_vertex_that_plays_no_part_is_left_out_with_its_fix(string rest, string expected)
    {
        var solved = SolvedLog.Of(First + rest);

        Assert.StartsWith(expected, solved.Log.Warnings[^1]);
        Assert.Equal([10, 11], solved.Map.Poses.Select(pose => pose.Id));
        solved.AssertPose(11, new Pose2(1, 0, 0));
    }

    [Theory]
    [InlineData("VERTEX_SE2 0.0 A0 0 0 0\nVERTEX_SE2 1.0 A1 1 0 0")]
    [InlineData("VERTEX_XY L0 1 2\nVERTEX_SE2 0.0 A0 0 0 0")]
    [InlineData("VERTEX_XYZ L0 1 2 3")]
    [InlineData("EDGE_SE3:QUAT 1.5 B11 B12 1 0 0 0 0 0 1")]
    public void Pyfg_is_refused_by_its_name(string text) =>
        Assert.StartsWith("log:1: this is PyFG", Assert.Throws<InputException>(() => SolvedLog.Inspect(text)).Message);

    [Fact]
    public void Indefinite_information_is_repaired_with_one_warning_and_the_log_solves()
    {
        // The upper block has the eigenvalues 3 and −1, along (1, 1) and (1, −1).
        var solved = SolvedLog.Of(
            First
            + "EDGE_SE2 11 12 1 0 0 1 2 0 1 0 5\nEDGE_SE2 12 13 1 0 0 1 2 0 1 0 5\nEDGE_SE2 13 14 1 0 0 -1 0 0 1 0 1");

        Assert.StartsWith("log:2: warning: repaired 3 information matrices", Assert.Single(solved.Log.Warnings));
        Assert.Equal([1.5, 1.5, 0, 1.5, 1.5, 0, 0, 0, 5], solved.Log.Steps[2].Frame.Odometry.Noise.Information,
            (a, b) => double.Abs(a - b) < 1e-7);
        solved.AssertPose(14, new Pose2(4, 0, 0));
    }

    [Fact]
    public void A_covariance_that_is_not_definite_is_an_error() => Assert.StartsWith(
        "log:1: the weights cannot be used: a covariance must be positive definite",
        Assert.Throws<InputException>(
            () => SolvedLog.Read("ODOMETRY 0 1 1 0 0 1 0 0 0 0 1", LogFormat.IsamCovariance)).Message);

    [Fact]
    public void A_missing_offset_is_named_once() => Assert.StartsWith(
        "log:1: no PARAMS_SE3OFFSET has the id 3",
        Assert.Single(
            SolvedLog.Inspect("EDGE_SE3_TRACKXYZ 0 5 3 2 0 0 1 0 0 1 0 1\nEDGE_SE3_TRACKXYZ 0 6 3 2 0 0 1 0 0 1 0 1")
                .Problems.Errors));

    [Theory]
    [InlineData("", "log: holds no poses")]
    [InlineData("# nothing\n\n", "log: holds no poses")]
    [InlineData("\n0 1 2 3 0 0 0 1", "log:2: no line holds a pose")]
    public void A_file_with_no_poses_is_refused(string text, string expected) =>
        Assert.StartsWith(expected, Assert.Throws<InputException>(() => SolvedLog.Read(text)).Message);

    [Fact]
    public void Reading_stops_at_the_limit_of_errors() => Assert.StartsWith(
        $"log:{Limits.Errors + 1}: reading stopped",
        Assert.Throws<InputException>(
            () => SolvedLog.Inspect(string.Concat(Enumerable.Repeat("EDGE_SE2 1\n", 2 * Limits.Errors))))
            .Message);
}
