using Rub.Math.Geometry;
using Rub.Perception.Evaluation;
using Rub.Perception.Formats;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Formats;

public sealed class GroundTruthTests : IDisposable
{
    private static readonly Point3[] Star =
        [new(1, 0, 0), new(-1, 0, 0), new(0, 2, 0), new(0, -2, 0), new(0, 0, 3), new(0, 0, -3)];
    private static readonly Pose3 Moved = new(new(5e5, 4e6, 9), Rotation3.Exp(new(1, -2, 0.5)));

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Alignment_removes_a_rigid_motion_but_not_a_scale()
    {
        var error = PositionError.AfterAlignment(Star, [.. Star.Select(point => Moved.ToWorld(1.1 * point))]);

        Assert.Equal(0.1 * double.Sqrt(14.0 / 3), error.Rmse, 1e-8);
        Assert.Equal(0.3, error.Max, 1e-8);
    }

    [Fact]
    public void Alignment_does_not_mirror() =>
        Assert.Equal(
            2, PositionError.AfterAlignment(Star, [.. Star.Select(point => point with { X = -point.X })]).Max, 1e-9);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(4)]
    public void A_point_a_line_and_a_plane_align_too(int count) =>
        Assert.InRange(
            PositionError.AfterAlignment(Star[..count], [.. Star[..count].Select(Moved.ToWorld)]).Max, 0, 1e-8);

    [Theory]
    [InlineData("4 40 0 0 0 0 0 1\n2 20 0 0 0 0 0 1\n1 10 0 0 0 0 0 1\n", false, "10 20 40")]
    [InlineData("2 20 0 0 0 0 0 1\n3 30 0 0 0 0 0 1\n", false, " 20 ")]
    [InlineData("0.5 7 0 0 0 0 0 1\n0.6 8 0 0 0 0 0 1\n0.7 9 0 0 0 0 0 1\n", false, "7 8 9")]
    [InlineData("1 0 0 7 0 1 0 0 0 0 1 0\n1 0 0 8 0 1 0 0 0 0 1 0\n1 0 0 9 0 1 0 0 0 0 1 0\n", true, "7 8 9")]
    [InlineData("1 0 0 7 0 1 0 0 0 0 1 0\n1 0 0 8 0 1 0 0 0 0 1 0\n", false, "8  ")]
    [InlineData("time x y heading\n100.875 0 0 0\n101.125 8 0 0\n104.01 5 0 0\n", true, "4  5")]
    public void Rows_are_matched_by_time_by_id_or_in_order(string rows, bool timed, string expected)
    {
        var truth = GroundTruth.Read(folder.Write("truth", rows), LogOf(timed));

        Assert.Equal(expected, string.Join(' ', truth.Positions.Select(position => position?.X)));
    }

    [Fact]
    public void Times_that_start_at_zero_are_not_taken_for_ids_though_they_cover_them_all()
    {
        var log = new SlamLog("log", Space.Planar, [new(0, new()), new(1, new())]);
        var rows = "0.0 7 0 0 0 0 0 1\n0.5 8 0 0 0 0 0 1\n1.0 9 0 0 0 0 0 1\n";

        Assert.Contains(
            "is a time",
            Assert.Throws<InputException>(() => GroundTruth.Read(folder.Write("truth", rows), log)).Message);
    }

    [Theory]
    [InlineData("#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []\n")]
    [InlineData("time,x,y,z,qw,qx,qy,qz\n")]
    [InlineData("")]
    public void Euroc_has_nanoseconds_and_w_first_whatever_its_further_columns(string header)
    {
        for (var further = 0; further <= 9; further++)
        {
            var text =
                header + "1400000000250000000,1,2,3,0.8,0,0,0.6" + string.Concat(Enumerable.Repeat(",0.5", further));
            var row = Assert.Single(TrajectoryFile.Read(folder.Write("truth", text)));

            Assert.Equal(1400000000.25, row.Time.Value, 1e-6);
            Assert.InRange((row.Pose.ToWorld(new(1, 0, 0)) - new Point3(1.28, 2.96, 3)).Length, 0, 1e-12);
        }
    }

    [Theory]
    [InlineData("1400000000250000000 1 2 3 0 0 0 1")]
    [InlineData("# time,x,y,z,qx,qy,qz,qw\n1400000000250000000,1,2,3,0,0,0,1")]
    [InlineData("1400000000250000000,1,0,0,1,0,1,0,2,0,0,1,3")]
    public void Nanoseconds_alone_do_not_make_a_file_euroc(string text) =>
        Assert.Equal(
            new(new(1, 2, 3), Rotation3.Identity),
            Assert.Single(TrajectoryFile.Read(folder.Write("truth", text))).Pose);

    [Fact]
    public void Euroc_is_matched_with_a_log_in_seconds()
    {
        var log = new SlamLog("log", Space.Spatial, [new(0, new()) { Time = 1400000000.05 }]);

        Assert.Equal(0.5, GroundTruth.Read(folder.Write("truth", SampleLogs.Euroc), log).Positions[0].Value.X, 1e-4);
    }

    [Fact]
    public void Frame_numbers_are_not_taken_for_the_times_that_a_few_of_them_equal()
    {
        var log = new SlamLog(
            "log",
            Space.Planar,
            [.. Enumerable.Range(0, 30).Select(id => new LogStep(id, new()) { Time = id / 10.0 })]);
        var rows = string.Join('\n', Enumerable.Range(0, 40).Select(id => $"{id} {id} 0 0 0 0 0 1"));

        Assert.Equal(
            Enumerable.Range(0, 30),
            GroundTruth.Read(folder.Write("truth", rows), log).Positions.Select(at => (int)at.Value.X));
    }

    [Theory]
    [InlineData("9 0 0 0 0 0 0 1\n", ": no row has the id of a pose")]
    [InlineData("1 0 0 0 0 0 0 1\n2 0 0 0 0 0\n", ":2: expected 8 fields")]
    [InlineData("1,about 0,0,0,0,0,0,1\n2,0,0,0,0,0,0,1\n", ":1: expected 8 or 12 fields")]
    [InlineData(
        "0.0 0 0 0 0 0 0 1\n0.5 0 0 0 0 0 0 1\n1.0 0 0 0 0 0 0 1\n2.0 0 0 0 0 0 0 1\n", ": its first column is a time")]
    [InlineData("1400000000000000000,0,0,0,1,0,0,0\n", ": its first column is a time")]
    [InlineData("1 2 3\n", ":1: expected 8 or 12 fields")]
    [InlineData("\n", ": holds no poses")]
    public void A_file_that_does_not_fit_is_named(string rows, string cause) =>
        Assert.StartsWith(folder["truth"] + cause,
            Assert.Throws<InputException>(() => GroundTruth.Read(folder.Write("truth", rows), LogOf(false))).Message);

    private static SlamLog LogOf(bool timed) =>
        new(
            "log",
            Space.Planar,
            [.. new[] { 1, 2, 4 }.Select(id => new LogStep(id, new()) { Time = timed ? 100 + id : null })]);
}
