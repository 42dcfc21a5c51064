using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public sealed class GatedTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task A_false_first_link_between_two_runs_is_undone_and_named_by_its_line()
    {
        var runs = Enumerable.Range(0, 20)
            .SelectMany(step => new[] { Edge(step, step + 1, 1, 0), Edge(100 + step, 101 + step, 1, 0) });
        var links = Enumerable.Range(15, 4).Select(step => Edge(step, 100 + step, 0, 2));
        await File.WriteAllLinesAsync(folder["runs.g2o"], [Edge(3, 100, 40, 40), .. runs, .. links]);

        var json = await Cli.JsonAsync(
            "replay", folder["runs.g2o"], "--robust", "gated", "--verify", "10", "--out", folder["out"]);

        Assert.Equal((4, 1), ((int)json["robust"]["accepted"], (int)json["robust"]["rejected"]));
        Assert.InRange((double)json["cost"], 0, 1e-6);
        Assert.InRange((double)json["verify"]["maxMeanDiff"], 0, 1e-6);
        var rejected = await File.ReadAllLinesAsync(folder["out/rejected.csv"]);
        Assert.Equal("line,kind,from,to,landmark,errorSigmas", rejected[0]);
        Assert.StartsWith("1,closure,3,100,,", Assert.Single(rejected[1..]));
        Assert.Contains("rejected", await File.ReadAllTextAsync(folder["out/report.html"]));

        static string Edge(int from, int to, double x, double y) =>
            $"EDGE_SE2 {from} {to} {x} {y} 0 100 0 0 100 0 10000";
    }

    [Fact]
    public async Task A_false_landmark_observation_is_listed_as_a_sighting()
    {
        var edges = Enumerable.Range(0, 5).SelectMany(step => new[]
        {
            $"EDGE_SE2 {step} {step + 1} 1 0 0 100 0 0 100 0 10000",
            $"EDGE_SE2_XY {step} 100 {10 - step} 2 100 0 100",
        });
        await File.WriteAllLinesAsync(folder["tree.g2o"], [.. edges, "EDGE_SE2_XY 5 100 -30 40 100 0 100"]);

        await Cli.JsonAsync("replay", folder["tree.g2o"], "--robust", "gated", "--out", folder["out"]);

        var rejected = await File.ReadAllLinesAsync(folder["out/rejected.csv"]);
        Assert.StartsWith("11,sighting,5,,100,", Assert.Single(rejected[1..]));
    }

    [Theory]
    [InlineData("75")]
    [InlineData("76")]
    public async Task A_robot_without_ids_takes_no_new_landmark_at_the_edge_of_its_map_for_an_old_one(string seed)
    {
        var json = await Cli.JsonAsync(
            "simulate", "twelve-targets", "--anonymous", "--robust", "gated", "--seed", seed, "--steps", "90");

        Assert.InRange((double)json["nees"], 0, 3);
    }

    [SkippableTheory]
    [InlineData("ntu", 2.26)]
    [InlineData("bicocca", 1.11)]
    public async Task A_real_graph_ends_near_its_true_closures_alone_and_repeats_exactly(
        string name, double errorOfTheTrue)
    {
        string graph = TestData.Public($"closures/{name}/graph.g2o.gz"),
            truth = TestData.Public($"closures/{name}/groundtruth.tum");

        var first = await Cli.JsonAsync("replay", graph, "--robust", "gated", "--groundtruth", truth);
        var second = await Cli.JsonAsync("replay", graph, "--robust", "gated");

        Assert.InRange((double)first["error"]["rmse"], 0, 1.3 * errorOfTheTrue);
        Assert.Equal((double)first["cost"], (double)second["cost"]);
    }

    [SkippableFact]
    public async Task Matches_without_ids_are_kept_though_the_odometry_is_overconfident()
    {
        var json = await Cli.JsonAsync(
            "replay", TestData.Public("graphs/victoria-park.g2o"), "--anonymous", "--robust", "gated");

        Assert.InRange((double)json["association"]["share"], 0.9, 1);
    }

    [SkippableTheory]
    [InlineData("kitti_00", 0.1)]
    [InlineData("victoria-park", 0.5)]
    public async Task A_clean_graph_keeps_its_measurements_after_long_drift(string name, double metres)
    {
        string graph = TestData.Public($"graphs/{name}.g2o"), optimum = TestData.Public($"optima/{name}.tum");

        var json = await Cli.JsonAsync("replay", graph, "--robust", "gated", "--groundtruth", optimum);

        Assert.InRange((int)json["robust"]["rejected"], 0, 0.01 * (int)json["robust"]["accepted"]);
        Assert.InRange((double)json["error"]["rmse"], 0, metres);
    }
}
