using System.Globalization;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Writers;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Formats;

public class RoundTripTests
{
    public static IEnumerable<object[]> Seeds => GraphShapeTests.Seeds;

    [Theory]
    [MemberData(nameof(Seeds))]
    public void G2o_reads_back_bit_for_bit(Space space, int seed)
    {
        var random = new Random(seed);
        var log = SyntheticLog.Laps(space, 30, 12, seed);
        var solved =
            SolvedLog.Of(
                log with { Steps = [.. log.Steps.Select(step => step with { Frame = WithRandomNoise(step.Frame) })] });

        var back = SolvedLog.Read(solved.ToG2o());

        Assert.Equal(solved.Map.Values.OrderBy(value => (value.Key.Index, value.Key.IsPose)),
            back.Vertices.OrderBy(value => (value.Key.Index, value.Key.IsPose)));
        Assert.Equal(Described(solved.Factors), Described(back.Factors()));

        Frame WithRandomNoise(Frame frame)
        {
            var size = space.PoseKind.Dimension;
            var root = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.Dense(
                size, size, (i, j) => (i == j ? 20 : 0) + random.NextDouble());
            return frame.Odometry is null ? frame : frame with
            {
                Odometry = new(
                    frame.Odometry.Delta, Noise.FromInformation(root.TransposeThisAndMultiply(root).ToRowMajorArray()))
            };
        }

        string[] Described(IEnumerable<Factor> factors) =>
            [.. factors.Where(factor => !ArtificialFactors.IsAnchor(factor))
                .Select(factor => $"{string.Join(' ', factor.Keys)} {factor.Cost(solved.Map.Values):R} "
                + $"{string.Join(' ', factor.Noise.Information)}").Order()];
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Trajectories_read_back(Space space, int seed)
    {
        using var folder = new TempFolder();
        var map = SolvedLog.Of(SyntheticLog.Laps(space, 15, 12, seed)).Map;
        var tum = TrajectoryFile.Read(
            folder.Write("tum", SolvedLog.Written(writer => MapWriter.WriteTum(writer, map))));
        var kitti = TrajectoryFile.Read(
            folder.Write("kitti", SolvedLog.Written(writer => MapWriter.WriteKitti(writer, map))));

        Assert.Equal(map.Poses.Select((pose, step) => ((long?)pose.Id, map.PoseAt(step).ToPose3())),
            tum.Select(row => (row.Id, row.Pose)));
        Assert.Equal(tum.Select(row => row.Pose.Position), kitti.Select(row => row.Pose.Position));
        Assert.All(
            tum.Zip(kitti), pair => Assert.InRange(((Value)pair.First.Pose).DistanceTo(pair.Second.Pose), 0, 1e-14));
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Shuffling_a_logs_lines_does_not_change_its_optimum(Space space, int seed)
    {
        var text = SampleLogs.ToG2o(SyntheticLog.Laps(space, 30, 12, seed));
        var lines = text.Split('\n');
        new Random(seed).Shuffle(lines);

        SolvedLog.Of(string.Join('\n', lines)).AssertSameAs(SolvedLog.Of(text));
    }

    [Theory]
    [InlineData(SampleLogs.G2o, null)]
    [InlineData(
        SampleLogs.G2o + "EDGE_PRIOR_SE2 2 5 5 1 1 0 0 1 0 1\nEDGE_PRIOR_XY 7 4 6 1 0 1\nEDGE_PRIOR_SE2_XY 0 4 3 1 0 1",
        null)]
    [InlineData(SampleLogs.G2oInSpace + "EDGE_POINTXYZ_PRIOR 9 2 1 1 1 0 0 1 0 1", null)]
    [InlineData(SampleLogs.G2oInSpace, "gtsam")]
    [InlineData(
        SampleLogs.G2oInSpace + "EDGE_SE3_PRIORXY 0 0.5 0.2 4 1 3\nEDGE_SE3_PRIORXYZ 2 2 1 0 4 1 0 3 1 2", null)]
    [InlineData(SampleLogs.Bearings, null)]
    [InlineData(SampleLogs.Toro, null)]
    [InlineData(SampleLogs.Isam, "isam")]
    public void Every_kind_of_record_is_written_back_to_the_same_optimum(string text, string? format)
    {
        var solved = SolvedLog.Of(text, LogFormats.Parse(format));
        var back = SolvedLog.Of(solved.ToG2o());

        back.AssertSameAs(solved);
        Assert.Empty(back.Log.Warnings);
    }

    [Fact]
    public void Landmark_ids_stay_text_in_csv_and_cannot_add_records_to_g2o()
    {
        string[] ids = ["=1+1", "a,\"b\"", "x\nFIX 0", "-7", "0"];
        var values = ids.Index()
            .ToDictionary(id => Key.Landmark(Space.Planar, id.Index), id => (Value)new Point2(id.Index, 0.5));
        values[Key.Pose(Space.Planar, 0)] = Pose2.Identity;
        var map = new SlamMap(Space.Planar, [(0, null)], SlamMap.Numbered(ids), values);

        Assert.Equal(
            "id,x,y\n'=1+1,0,0.5\n\"a,\"\"b\"\"\",1,0.5\n\"x\nFIX 0\",2,0.5\n-7,3,0.5\n0,4,0.5\n",
            SolvedLog.Written(writer => MapWriter.WriteLandmarks(writer, map)));
        Assert.Equal(
            ["VERTEX_SE2 0", "VERTEX_XY 1", "VERTEX_XY 2", "VERTEX_XY 3", "VERTEX_XY 4", "VERTEX_XY 5"],
            SolvedLog.Written(writer => G2oWriter.Write(writer, map, []))
                .TrimEnd()
                .Split('\n')
                .Where(line => line[0] != '#')
                .Select(line => string.Join(' ', line.Split(' ')[..2])));
    }

    [Theory]
    [InlineData(-1L, 5L)]
    [InlineData(5L, 2147483648L)]
    public void Ids_that_g2o_cannot_read_are_renumbered_in_order_and_noted(long first, long second)
    {
        var solved = SolvedLog.Of($"""
            VERTEX_SE2 {second} 3 0 0
            FIX {second}
            EDGE_SE2 {first} {second} 1 0 0 1 0 0 1 0 1
            EDGE_SE2_XY {first} 4294967296 1 1 1 0 1
            EDGE_SE2_XY {first} 2 1 2 1 0 1
            """);
        var text = solved.ToG2o();
        var back = SolvedLog.Of(text);

        Assert.Equal(
            [$"# 0 is pose {first}", $"# 1 is pose {second}", "# 3 is landmark \"4294967296\""],
            text.Split('\n').Where(line => line.StartsWith('#')));
        back.AssertPose(0, new Pose2(2, 0, 0));
        back.AssertPose(1, new Pose2(3, 0, 0));
        Assert.InRange((back.Landmark("3") - new Point3(3, 1, 0)).Length, 0, 1e-6);
        Assert.InRange((back.Landmark("2") - new Point3(3, 2, 0)).Length, 0, 1e-6);
    }

    [Fact]
    public void The_largest_id_that_g2o_reads_is_kept() =>
        Assert.Contains("EDGE_SE2 5 2147483647 ", SolvedLog.Of("EDGE_SE2 5 2147483647 1 0 0 1 0 0 1 0 1").ToG2o());

    /// <summary>Set RUB_WRITE_SAMPLES to write it anew.</summary>
    [Fact]
    public void The_shipped_sample_is_three_laps_of_the_synthetic_circle()
    {
        var path = TestData.InRepository("samples/loop.g2o");
        var generated = SampleLogs.ToG2o(SyntheticLog.Laps(Space.Planar, steps: 180, stepsPerLap: 60, seed: 1));
        if (Environment.GetEnvironmentVariable("RUB_WRITE_SAMPLES") is not null)
            File.WriteAllText(path, generated);

        // Sines differ in their last digit between platforms.
        Assert.Equal(
            Words(generated),
            Words(File.ReadAllText(path)),
            (a, b) => a == b || double.Abs(Number(a) - Number(b)) < 1e-9);

        static string[] Words(string text) => text.Split((char[])null, StringSplitOptions.RemoveEmptyEntries);

        static double Number(string word) => double.Parse(word, CultureInfo.InvariantCulture);
    }
}
