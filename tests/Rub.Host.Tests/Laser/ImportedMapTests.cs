using Rub.Host.Tests.Support;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Laser;

public sealed class ImportedMapTests : IDisposable
{
    private static readonly string Sample = TestData.InRepository("samples/office.clf");

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task A_replay_starts_near_a_given_pose_in_a_folders_Nav2_map_and_gives_that_back_unchanged()
    {
        await Cli.JsonAsync("replay", Sample, "--steps", "100", "--out", folder["first"]);
        File.Delete(folder["first/map.rub"]);
        var drive = new LaserDrive([.. OfficeLog.Drive.Path.Take(30)], Seed: 5);
        var log = folder.Write("later.clf", OfficeLog.Carmen(drive));

        var json = await Cli.JsonAsync(
            "replay", log, "--map", folder["first"], "--start", "-0.3,-0.2,-0.1", "--out", folder["second"]);

        Assert.InRange((int)json["localization"]["foundAt"], 0, 3);
        var last = TrajectoryFile.Read(folder["second/trajectory.tum"])[^1].Pose.Position;
        Assert.Equal(drive.Path[^1].X, last.X, 0.05);
        Assert.Equal(drive.Path[^1].Y, last.Y, 0.05);
        Assert.Equal(File.ReadAllBytes(folder["first/map.pgm"]), File.ReadAllBytes(folder["second/map.pgm"]));
        Assert.Equal(File.ReadAllText(folder["first/map.yaml"]), File.ReadAllText(folder["second/map.yaml"]));
    }

    [Theory]
    [InlineData("map.yaml", "floor.pgm", "map.yaml")]
    [InlineData("floor.yaml", "map.pgm", "map.pgm")]
    public async Task No_result_replaces_the_YAML_or_its_image(string yaml, string image, string atRisk)
    {
        var run = await Cli.RunAsync("replay", Sample, "--map", WriteMap(yaml, image), "--out", folder.Path);

        Assert.StartsWith($"{folder[atRisk]}: the result would replace this input", run.Error);
    }

    [Theory]
    [InlineData("1,2", true, "three numbers")]
    [InlineData("1,2,NaN", true, "three numbers")]
    [InlineData("500,2,0", true, "far outside the map")]
    [InlineData("1,2,0", false, "add --map")]
    public async Task A_start_that_cannot_be_used_is_refused(string start, bool hasMap, string cause)
    {
        string[] map = hasMap ? ["--map", WriteMap("map.yaml", "map.pgm")] : [];

        var run = await Cli.RunAsync(["replay", Sample, "--start", start, .. map]);

        Assert.Equal(2, run.Code);
        Assert.Contains(cause, run.Error);
    }

    private string WriteMap(string yaml, string image)
    {
        folder.Write(image, "P2 2 1 255 254 0");
        return folder.Write(yaml, $"image: {image}\nresolution: 1\norigin: [0, 0, 0]\n");
    }
}
