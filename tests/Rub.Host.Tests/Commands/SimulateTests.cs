using System.Globalization;
using System.Xml.Linq;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public class SimulateTests
{
    [Fact]
    public async Task The_default_scenario_gives_the_contracts_keys_and_a_report()
    {
        using var folder = new TempFolder();
        var json = await Cli.JsonAsync("simulate", "--verify", "100", "--out", folder.Path);

        Assert.Equal((12, 12), ((int)json["targets"], (int)json["targetsReached"]));
        Assert.InRange((double)json["maxPositionSigma"], 0.1, (double)json["sigmaLimit"]);
        Assert.InRange((double)json["verify"]["maxMeanDiff"], 0, 1e-6);
        Assert.InRange((double)json["error"]["rmse"], 0.01, 2);
        Assert.All(
            ["loopClosures", "inconsistentSteps", "planTotalMs", "nees"], key => Assert.True((double)json[key] > 0));
        Assert.Equal((int)json["steps"] - 1, (int)json["reuse"]["cacheHits"]);
        Assert.Equal(7, File.ReadAllText((string)json["report"]).Split("data:image/png").Length - 1);
    }

    [Theory]
    [InlineData("du", "--planner", "discrete")]
    [InlineData("otm", "--samples", "20")]
    [InlineData("isam2", "--horizon", "2")]
    [InlineData("du-oo", "--seed", "7")]
    public async Task A_users_scenario_runs_with_any_method_and_planner(string method, string flag, string value)
    {
        var json =
            await Cli.JsonAsync("simulate", TestData.InRepository("samples/warehouse.json"), "--method", method, flag,
                value, "--verify", "50");
        Assert.Equal(4, (int)json["targetsReached"]);
        Assert.InRange((double)json["verify"]["maxMeanDiff"], 0, 1e-6);
    }

    [Fact]
    public async Task The_oracle_is_named_in_the_summary_and_in_the_report()
    {
        using var folder = new TempFolder();
        var run = await Cli.RunAsync("simulate", "five-targets", "--steps", "20", "--out", folder.Path);

        Assert.Contains("not as predicted in 0 of 19 steps", run.Output);
        Assert.All(
            [run.Output, File.ReadAllText(folder["report.html"])], text => Assert.Contains("an oracle tells", text));
    }

    [Fact]
    public async Task A_robot_that_starts_at_its_only_target_takes_no_step()
    {
        using var folder = new TempFolder();
        var run = await Cli.RunAsync("simulate", folder.Write("here.json", """{ "targets": [[0, 0]] }"""), "--out",
            folder["out"], "--json");
        Assert.Equal((0, ""), (run.Code, run.Error));
        Assert.Equal((1, 1), ((int)run.Json["steps"], (int)run.Json["targetsReached"]));
    }

    [Theory]
    [InlineData("no such scenario", "simulate", "twelve")]
    [InlineData("no such file", "simulate", "missing.json")]
    [InlineData("from 1 to 6", "simulate", "--planner", "discrete", "--horizon", "9")]
    [InlineData("Unrecognized option '--horizn'", "simulate", "--horizn")]
    [InlineData("--out", "reproduce", "dense")]
    public async Task Bad_usage_is_refused_with_its_cause(string cause, params string[] arguments)
    {
        var run = await Cli.RunAsync(arguments);
        Assert.Equal((2, ""), (run.Code, run.Output));
        Assert.Contains(cause, run.Error);
    }

    [Fact]
    public async Task An_experiment_times_every_method_on_the_same_steps()
    {
        using var folder = new TempFolder();
        var json = await Cli.JsonAsync("reproduce", "five-targets", "--quick", "--out", folder.Path);

        var byMethod =
            File.ReadLines(folder["times.csv"]).Skip(1).Select(line => line.Split(',')).ToLookup(cells => cells[1]);
        Assert.Equal(13, byMethod.Count);
        Assert.NotEmpty(byMethod["isam2-qr"]);
        foreach (var rows in byMethod)
        {
            Assert.Equal((int)json["steps"], rows.Count());
            Assert.Equal((double)json["updateMs"][rows.Key],
                rows.Sum(cells => double.Parse(cells[2], CultureInfo.InvariantCulture)), 1e-9);
            // Whether kept or added, every method took in the same factors.
            Assert.Equal(byMethod["isam2"].Select(Factors), rows.Select(Factors));
        }
        Assert.All(byMethod["otm-oo-no-lift"].Skip(1), cells => Assert.Equal("0", cells[9]));
        Assert.InRange((double)json["maxPoseDiff"], 0, 0.05);
        var quickestFirst = json["updateMs"].AsObject().OrderBy(row => (double)row.Value).Select(row => row.Key);
        Assert.Equal(quickestFirst.First(), (string)json["best"]["method"]);
        foreach (var ranking in new[] { json["ranking"], json["rankingNoLift"] })
        {
            string[] names = [.. ranking.AsArray().GetValues<string>()];
            Assert.Equal(quickestFirst.Intersect(names), names);
        }
        Assert.Equal("svg", XDocument.Load(folder["figure-1.svg"]).Root.Name.LocalName);

        static int Factors(string[] cells) =>
            int.Parse(cells[6], CultureInfo.InvariantCulture) + int.Parse(cells[8], CultureInfo.InvariantCulture);
    }
}
