using System.Globalization;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public class RecordedLogTests
{
    [Theory]
    [InlineData("loop.g2o", "all")]
    [InlineData("office.clf", "all")]
    [InlineData("office.mcap", "map")]
    [InlineData("flight", "all")]
    [InlineData("flight", "20")]
    public async Task A_replay_without_actors_gives_the_trajectory_of_the_command(string sample, string retain)
    {
        using var folder = new TempFolder();
        var path = TestData.InRepository($"samples/{sample}");
        await Cli.JsonAsync("replay", path, "--retain", retain, "--out", folder.Path);
        var expected = File.ReadLines(folder["trajectory.tum"]).Where(line => !line.StartsWith('#')).ToList();
        var log = RecordedLog.Read(path);
        var steps = 0;

        var replayed = log.Replay(log.Spec with { Options = new() { Retain = Retention.Parse(retain) } }, _ => steps++);

        Assert.Equal((expected.Count, expected.Count), (replayed.Trajectory.Length, steps));
        foreach (var (line, pose) in expected.Zip(replayed.Trajectory))
        {
            var numbers = Array.ConvertAll(line.Split(' '), text => double.Parse(text, CultureInfo.InvariantCulture));
            var position = new Point3(numbers[1], numbers[2], numbers[3]);
            Assert.InRange((pose.Pose.Position - position).Length, 0, 1e-6);
        }
    }

    [Fact]
    public void A_bad_log_is_refused_with_its_line()
    {
        using var folder = new TempFolder();
        var path = folder.Write("bad.g2o", "VERTEX_SE2 0 0 0 0\nEDGE_SE2 0 1 one\n");

        Assert.Contains("bad.g2o:2", Assert.Throws<InvalidDataException>(() => RecordedLog.Read(path)).Message);
    }
}
