using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public sealed class CheckAndConvertTests : IDisposable
{
    private const string Isam = """
        ODOMETRY 0 1 1 0 0.5 10 1 0 10 0 30
        LANDMARK 0 1 2 1 3 0.5 3
        ODOMETRY 2 1 -1 0.1 -0.4 10 1 0 10 0 30
        LANDMARK 2 1 0.4 0.2 3 0.5 3
        ODOMETRY 0 2 1.8 0.6 0.8 4 0 0 4 0 9
        ODOMETRY 0 7 1 1 1 4 0 0 4 0 9

        """;

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task Check_says_what_a_log_holds()
    {
        var json = await Cli.JsonAsync("check", folder.Write("log", Isam), "--format", "isam");

        Assert.Equal("isam", (string)json["format"]);
        Assert.Equal([4, 1, 6, 2, 2, 2, 1],
            "poses landmarks factors odometry closures observations gaps".Split(' ').Select(key => (int)json[key]));
        Assert.Empty(json["errors"].AsArray());
    }

    [Fact]
    public async Task Check_lists_every_problem_where_replay_names_the_first()
    {
        var log = folder.Write("log", Isam + "LANDMARK 7 2 nan 0\nSCAN 1\nODOMETRY 20 21 1 0 0\nODOMETRY 7\n");

        var check = await Cli.RunAsync("check", log, "--json");
        var replay = await Cli.RunAsync("replay", log);

        Assert.Equal((2, 2), (check.Code, replay.Code));
        Assert.Equal(["1", "10", "7", "9"],
            check.Json["errors"].AsArray().Select(error => ((string)error)[log.Length..].Split(':')[1]).Order());
        Assert.Contains("SCAN", (string)Assert.Single(check.Json["warnings"].AsArray()));
        Assert.Null(check.Json["format"]);
        Assert.Contains("`rub check` lists 3 more errors", replay.Error);
    }

    [Theory]
    [InlineData("isam", "out.g2o")]
    [InlineData("isam-covariance", "new/out.g2o.gz")]
    public async Task A_converted_log_has_the_same_cost(string format, string name)
    {
        var log = folder.Write("log", Isam);

        Assert.Equal(new(0, "", ""), await Cli.RunAsync("convert", log, folder[name], "--format", format));

        var before = await Cli.JsonAsync("replay", log, "--format", format);
        var after = await Cli.JsonAsync("replay", folder[name]);
        Assert.InRange((double)before["cost"], 1e-4, 100);
        Assert.Equal(((double)before["cost"], (int)before["factors"]), ((double)after["cost"], (int)after["factors"]));
    }

    [Fact]
    public async Task Converted_bearings_keep_their_poses_and_their_cost()
    {
        var log = folder.Write("log", """
            EDGE_SE2 0 1 1 0 0 100 0 0 100 0 400
            EDGE_SE2 1 2 1 0 0 100 0 0 100 0 400
            EDGE_BEARING_SE2_XY 0 7 0.79 900
            EDGE_BEARING_SE2_XY 1 7 1.53 800
            EDGE_BEARING_SE2_XY 2 7 2.41 700
            """);

        Assert.Equal(new(0, "", ""), await Cli.RunAsync("convert", log, folder["out.g2o"]));

        Assert.Equal(
            File.ReadLines(log).Order(), File.ReadLines(folder["out.g2o"]).Where(line => line[0] == 'E').Order());
        var before = await Cli.JsonAsync("replay", log);
        var after = await Cli.JsonAsync("replay", folder["out.g2o"]);
        Assert.InRange((double)before["cost"], 1e-4, 100);
        Assert.Equal((double)before["cost"], (double)after["cost"], 1e-9);
    }

    [Fact]
    public async Task Convert_does_not_replace_its_input_even_through_a_link()
    {
        var log = folder.Write("real/log", Isam);
        Directory.CreateSymbolicLink(folder["link"], folder["real"]);

        var run = await Cli.RunAsync("convert", log, folder["link/log"], "--format", "isam");

        Assert.Equal((2, Isam), (run.Code, File.ReadAllText(log)));
    }
}
