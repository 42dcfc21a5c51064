using System.IO.Compression;
using System.Text;
using ICSharpCode.SharpZipLib.BZip2;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Mapping;
using Rub.Perception.Tests.Laser;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Formats;

public sealed class CarmenTests : IDisposable
{
    private const string Front = """
        # a remark
        PARAM robot_name one 0 host 0
        ODOM 1 2 0 0 0 0 9.9 host 0
        FLASER 3 1.5 81.83 2.5 1.2 2 0 1 2 0 10.000001 host 0.1
        FLASER 4 1 2 3 50 1 3.2 1.5707963 1 3 1.5707963 9.5 host 0.2

        """;

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Front_laser_lines_keep_their_order_and_their_own_stamps()
    {
        var log = Read(Front);
        var steps = log.Play().ToList();

        Assert.Equal(
            (LogFormat.Carmen, new ScanCounts(3, 4, 1), 0), (log.Format.Value, log.Scans, log.Warnings.Length));
        Assert.Equal([10.000001, 9.5], steps.Select(step => step.Time.Value));
        Assert.Equal(
            (-double.Pi / 2, double.Pi / 2, 50),
            steps[0].Frame.Scan is var scan ? (scan.AngleMin, scan.AngleIncrement, scan.RangeMax) : default);
        Assert.Equal(double.Pi / 4, steps[1].Frame.Scan.AngleIncrement);
        Assert.All(
            steps, step => Assert.InRange(((Value)step.Frame.Scan.Mount).DistanceTo(new Pose2(0.2, 0, 0)), 0, 1e-6));
        Assert.InRange(steps[1].Frame.Odometry.Delta.DistanceTo(new Pose2(0, 1, double.Pi / 2)), 0, 1e-6);
        Assert.All(log.Steps, step => Assert.Null(step.Frame.Scan));
    }

    [Fact]
    public void Robot_laser_lines_state_their_angles_and_a_copy_of_a_scan_is_no_second_step()
    {
        var log = Read("""
            ROBOTLASER1 0 -1 2 0.5 20 0.01 0 3 1 2 3 2 7 7 4 5 0 4 5 0 0 0 0 0 0 100.5 host 0
            RAWLASER1 0 -1 2 0.5 20 0.01 0 3 1 2 3 0 100.5 host 0
            FLASER 3 1 2 3 4 5 0 4 5 0 100.5 host 0
            SONAR 1 2 3
            SONAR 1 2 3
            """);

        var scan = Assert.Single(log.Play()).Frame.Scan;
        Assert.Equal((-1, 0.5, 20, 3), (scan.AngleMin, scan.AngleIncrement, scan.RangeMax, scan.Ranges[^1]));
        Assert.EndsWith(
            ":4: warning: skipped 2 lines of type 'SONAR', which Rub does not use", Assert.Single(log.Warnings));
    }

    [Theory]
    [InlineData(401, 0.25, 100, 0.25)]
    [InlineData(400, 0, 100, 0.25)]
    [InlineData(201, 0.5, 100, 0.5)]
    [InlineData(361, 0.5, 180, 0.5)]
    [InlineData(361, 1, 180, 0.5)]
    public void A_front_laser_sweeps_as_a_sick_with_so_many_beams_does(
        int beams, double stated, double sweep, double step)
    {
        var ranges = string.Join(' ', Enumerable.Repeat(2, beams));
        var scan = Assert.Single(Read(FormattableString.Invariant($"""
            PARAM laser_front_laser_resolution {stated} 0 host 0
            FLASER {beams} {ranges} 0 0 0 0 0 0 1 host 0
            """)).Play()).Frame.Scan;

        Assert.Equal(-sweep / 2, double.RadiansToDegrees(scan.AngleMin), 1e-9);
        Assert.Equal(step, double.RadiansToDegrees(scan.AngleIncrement), 1e-9);
    }

    [Theory]
    [InlineData("5.6", "5.60", 0, 1)]
    [InlineData("5.6", "5.59", 1, 0)]
    [InlineData("5.6", "6.60", 0, 1)]
    [InlineData("4.094", "4.09", 0, 1)]
    [InlineData("5.6", "inf", 0, 1)]
    [InlineData("5.6", "nan", 0, 0)]
    [InlineData("5.6", "0", 0, 0)]
    public void A_range_at_the_limit_is_no_return_and_nan_says_nothing(
        string limit, string range, int returns, int misses)
    {
        string[] logs =
        [
            $"ROBOTLASER1 0 -1 2 0.5 {limit} 0.01 0 1 {range} 0 0 0 0 0 0 0 0 0 0 0 0 1 host 0",
            $"PARAM robot_front_laser_max {limit} 0 host 0\nFLASER 1 {range} 0 0 0 0 0 0 1 host 0",
        ];

        Assert.All(
            logs.Select(log => FilteredScan.Of(Assert.Single(Read(log).Play()).Frame.Scan)),
            scan => Assert.Equal((returns, misses), (scan.Points.Length, scan.Sweeps[0].NoReturnEnds.Length)));
    }

    [Fact]
    public void Scans_without_a_pose_take_it_from_the_odometry_lines()
    {
        var steps = Read("""
            ODOM 0 0 0 0 0 0 0 host 0
            FLASER 2 1 1 0 0 0 0 0 0 0.25 host 0
            FLASER 2 1 1 0 0 0 0 0 0 0.75 host 0
            ODOM 4 0 0 0 0 0 1 host 0
            FLASER 2 1 1 0 0 0 0 0 0 3 host 0
            """).Play().ToList();

        Assert.Equal(
            (1, 2, null), (steps[0].Frame.Start.Value[0], steps[1].Frame.Odometry.Delta[0], steps[2].Frame.Odometry));
    }

    [Fact]
    public void A_laser_pose_that_drifts_from_the_robots_is_no_mount()
    {
        var log = Read(Front + "FLASER 2 1 1 1.5 4 1.8 1 4 1.57 11 host 0");

        Assert.Equal(0.2, log.Play().Last().Frame.Scan.Mount.X, 1e-9);
        Assert.Contains(":6: warning: the laser's pose does not keep to the robot's", Assert.Single(log.Warnings));
    }

    [Theory]
    [InlineData("FLASER 3 1 2 0 0 0 0 0 0 11 host 0", "expected 14 fields")]
    [InlineData("FLASER 3 1 x 3 0 0 0 0 0 0 11 host 0", "field 4, 'x', is not a number")]
    [InlineData("FLASER 2000000000 1", "the count of ranges, must be from 0 to 20,000")]
    [InlineData("FLASER 1 1 0 0 0 nan 0 0 11 host 0", "field 7, 'nan', is not finite")]
    [InlineData("FLASER 1 1 0 0 0 1e300 0 0 11 host 0", "beyond the limit")]
    [InlineData("ODOM 1 2", "the file is cut off")]
    [InlineData("2.5 2.5 0 0 0", "a line starts with its type")]
    public void A_bad_line_is_named(string line, string cause)
    {
        var error = Assert.Throws<InputException>(() => Read(Front + line));

        Assert.StartsWith($"{folder["run.clf"]}:6: ", error.Message);
        Assert.Contains(cause, error.Message);
    }

    [Fact]
    public void Angles_in_degrees_are_named()
    {
        var line =
            $"ROBOTLASER1 0 -90 180 1 20 0 0 181 {string.Concat(Enumerable.Repeat("1 ", 181))}0 0 0 0 0 0 0 0 "
            + "0 0 0 0 1 host 0";

        Assert.Contains("give it in radians", Assert.Throws<InputException>(() => Read(line)).Message);
    }

    [Fact]
    public void Gzip_and_every_stream_of_a_bzip2_file_are_read()
    {
        var gzipped = new MemoryStream();
        using (var packer = new GZipStream(gzipped, CompressionLevel.Fastest))
            packer.Write(Encoding.UTF8.GetBytes(Front));

        Assert.Equal(2, LogReader.Read(folder.Write("a", gzipped.ToArray())).Play().Count());
        Assert.Equal(
            6, LogReader.Read(folder.Write("b", [.. Bzip2(Front), .. Bzip2(Front), .. Bzip2(Front)])).Play().Count());
    }

    [Fact]
    public void Bzip2_that_is_cut_off_or_damaged_anywhere_is_refused_or_reads_the_same()
    {
        var packed = Bzip2(Front);
        for (var at = 6; at < packed.Length; at++)
        {
            Assert.Contains(
                "damaged or cut off",
                Assert.Throws<InputException>(() => LogReader.Read(folder.Write("cut", packed[..at]))).Message);
            var (log, problems) = LogReader.Inspect(
                folder.Write("damaged", [.. packed[..at], (byte)~packed[at], .. packed[(at + 1)..]]));
            Assert.True(
                problems.HasErrors || log.Steps.Select(step => step.Time.Value).SequenceEqual([10.000001, 9.5]));
        }
    }

    [Fact]
    public void A_log_that_changes_between_its_check_and_its_replay_is_refused()
    {
        var log = Read(Front);
        folder.Write("run.clf", Front[..Front.LastIndexOf("FLASER", StringComparison.Ordinal)]);

        Assert.Contains("changed while it was read", Assert.Throws<InputException>(() => log.Play().ToList()).Message);
    }

    [SkippableFact]
    public void A_log_with_any_field_spoilt_is_refused_or_replays_to_finite_poses()
    {
        LongTests.Require();
        var lines =
            File.ReadLines(TestData.InRepository("samples/office.clf")).Where(line => line[0] != '#').Take(6).ToArray();
        string[] spoilers = ["0", "-1", "1e8", "-1e-300", "1e38", "1e300", "inf", "nan", "", "x", "3.14159"];
        var random = new Random(1);
        var replayed = 0;
        for (var trial = 0; trial < 300; trial++)
        {
            var rows = Array.ConvertAll(lines, line => line.Split(' '));
            var row = rows[random.Next(rows.Length)];
            row[random.Next(2) == 0 ? random.Next(row.Length) : row.Length - 1 - random.Next(10)] =
                spoilers[random.Next(spoilers.Length)];
            var (log, problems) =
                LogReader.Inspect(
                    folder.Write("spoilt", string.Join('\n', rows.Select(fields => string.Join(' ', fields)))));
            if (problems.HasErrors)
                continue;
            Assert.True(new LaserTestRobot().Take(log.Play().Select(step => step.Frame)).State.Pose.IsFinite);
            replayed++;
        }
        Assert.InRange(replayed, 100, 290);
    }

    private static byte[] Bzip2(string text)
    {
        var packed = new MemoryStream();
        BZip2.Compress(new MemoryStream(Encoding.UTF8.GetBytes(text)), packed, isStreamOwner: true, level: 1);
        return packed.ToArray();
    }

    private SlamLog Read(string text) => LogReader.Read(folder.Write("run.clf", text));
}
