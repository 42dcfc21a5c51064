using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Formats;
using Rub.Tests.Support;

namespace Rub.Perception.Tests.Formats;

public sealed class FolderTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Stereo_tracks_come_in_any_order_and_consecutive_poses_give_the_odometry()
    {
        var log = Read(SampleLogs.Tracks);
        var seen = log.Steps[0].Frame.Sightings[1];

        Assert.Equal([(3L, 2), (4, 0), (6, 1)], log.Steps.Select(step => (step.Id, step.Frame.Sightings.Length)));
        Assert.Equal(new Point3(0, 0, 1), log.Steps[2].Frame.Odometry.Delta.Position);
        Assert.Equal(
            ("70", new CameraModel(400, 500, 300, 200, Baseline: 0.5)), (seen.Landmark, seen.Observation.Model));
        Assert.Equal(new Point3(1, 2, 10), seen.Observation.Model.Locate(seen.Observation.Reading));
    }

    [Fact]
    public void An_mrclam_step_is_each_time_a_landmark_is_seen()
    {
        var solved = SolvedLog.Of(Read(SampleLogs.Mrclam));

        Assert.Equal([100, 101, 104], solved.Log.Steps.Select(step => step.Time.Value));
        Assert.Equal(["6", "7"], solved.Map.Landmarks.Values);
        Assert.Equal(1 / (0.02 * 0.02 * 3), solved.Log.Steps[2].Frame.Odometry.Noise.Information[0], 1e-9);
        solved.AssertPose(2, new Pose2(2, 1, double.Pi / 2));
        Assert.Equal(0, solved.Cost, 1e-12);
    }

    [Fact]
    public void Files_are_found_in_any_letter_case_and_gzipped()
    {
        foreach (var (name, text) in SampleLogs.Mrclam)
            folder.Write(name.ToLowerInvariant() + ".gz", TextFileTests.Gzip(System.Text.Encoding.UTF8.GetBytes(text)));

        Assert.Equal(3, LogReader.Read(folder.Path).Steps.Count);
    }

    [Fact]
    public void One_of_several_robots_must_be_chosen()
    {
        folder.Write("Robot4_Odometry.dat", "1 0 0\n");

        Assert.Contains(
            "holds robots 2, 4; choose one with --robot",
            Assert.Throws<InputException>(() => Read(SampleLogs.Mrclam)).Message);
        Assert.Equal(3, LogReader.Read(folder.Path, new() { Robot = 2 }).Steps.Count);
    }

    [Theory]
    [InlineData("calibration.txt", null, ": no such file")]
    [InlineData("calibration.txt", "400 400 300 200 0.5\n", ":1: expected 6 fields")]
    [InlineData("calibration.txt", "400 400 0 300 200 -0.5\n", ":1: fx, fy and the baseline must be positive")]
    [InlineData("poses.txt", "3 1 0 0 0 0 1 0 0 0 0 1 0 5 6 7 1\n", ":1: the matrix's last row")]
    [InlineData("poses.txt", "3 1 0 0 0 0 1 0 0 0 0 -1 0 0 0 0 1\n", ":1: the matrix is not a rotation")]
    [InlineData("tracks.txt", "3 1 9 8 7\n5 1 9 8 7\n", ":2: frame 5 has no pose")]
    [InlineData("tracks.txt", "nan nan nan nan nan\n", ":1: field 1")]
    [InlineData("tracks.txt", "", ": holds no observations")]
    [InlineData("Barcodes.dat", "6 63\n7 63\n", ":2: barcode 63 is subject 6's already")]
    [InlineData("Robot2_Odometry.dat", "# none\n", ": holds no odometry")]
    [InlineData("Robot2_Measurement.dat", "100 5 1 0\n", ": the robot sees no landmark")]
    [InlineData("Robot2_Measurement.dat", "100 63 -0.4 2\n", ":1: the range is negative")]
    public void A_missing_or_wrong_file_is_named(string name, string? content, string cause)
    {
        var files = (name.EndsWith(".txt", StringComparison.Ordinal) ? SampleLogs.Tracks : SampleLogs.Mrclam)
            .Select(file => file.Name == name ? (name, content) : file).Where(file => file.Item2 is not null);

        Assert.StartsWith(folder[name] + cause, Assert.Throws<InputException>(() => Read(files)).Message);
    }

    private SlamLog Read(IEnumerable<(string Name, string Text)> files)
    {
        foreach (var (name, text) in files)
            folder.Write(name, text);
        return LogReader.Read(folder.Path);
    }
}
