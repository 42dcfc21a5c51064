using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Support;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Perception.Runs;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public sealed class ReplayTests : IDisposable
{
    private static readonly string Sample = TestData.InRepository("samples/loop.g2o");

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(1, false)]
    [InlineData(2, true)]
    public async Task A_robust_run_counts_what_it_rejects_and_warns_if_that_is_most_closures(int wrong, bool warns)
    {
        static string Edge(int from, int to, double x) => $"EDGE_SE2 {from} {to} {x} 0 0 100 0 0 100 0 100\n";
        var odometry = Enumerable.Range(0, 6).Select(step => Edge(step, step + 1, 1));
        var closures = Enumerable.Range(0, 3).Select(from => Edge(from, from + 3, from < wrong ? 30 : 3));

        var run = await Cli.RunAsync(
            "replay", folder.Write("log.g2o", string.Concat(odometry.Concat(closures))), "--robust", "dcs", "--json");

        Assert.Equal((3 - wrong, wrong), ((int)run.Json["robust"]["accepted"], (int)run.Json["robust"]["rejected"]));
        Assert.Equal(warns, run.Error.Contains("warning: the robust loss rejected 2 of 3 loop closures"));
    }

    [Fact]
    public void An_optimum_that_was_not_reached_and_answers_that_did_not_settle_are_warned_of()
    {
        var summary = new RunSummary();

        summary.AddConvergence(new(new Dictionary<Key, Value>(), 5, 1000) { Reason = StopReason.IterationLimit });
        summary.AddSettling(new(), [new(7, null, new() { Settled = true }), new(8, null, default)], isMapSettled: true);

        var json = JsonNode.Parse(summary.ToJson());
        Assert.Equal((false, 1), ((bool)json["converged"], (int)json["settle"]["unsettled"]));
        Assert.Collection(
            summary.Warnings,
            warning => Assert.Contains("stopped short of an optimum", warning),
            warning => Assert.Contains("1 answer did not settle, the first at pose 8", warning));
    }

    [Fact]
    public async Task The_json_has_the_documented_keys_and_those_of_flags_only_with_them()
    {
        var plain = await Cli.JsonAsync("replay", Sample, "--steps", "70", "--out", folder["out"]);
        var full = await Cli.JsonAsync(
            "replay", Sample, "--steps", "70", "--converge", "--verify", "30", "--groundtruth",
            folder["out/trajectory.tum"]);

        string[] always =
        [
            "method", "steps", "poses", "landmarks", "factors", "cost", "update.totalMs", "update.p50Ms",
            "update.p99Ms", "update.maxMs", "cycleTotalMs", "peakMemoryMb", "reuse.kept", "reuse.removed",
            "reuse.added", "reuse.cacheHits", "reuse.cacheMisses", "settle.steps", "settle.totalMs", "settle.unsettled",
            "reuse.repaired",
        ];
        Assert.Empty(always.Except(Keys(plain)));
        Assert.Equal(
            [
                "converged", "convergedCost", "error.max", "error.rmse", "nees", "verify.maxCovarianceDiff",
                "verify.maxMeanDiff", "verify.steps",
            ],
            Keys(full).Except(Keys(plain)).Order());
        Assert.Equal(("auto", 70, 3), ((string)full["method"], (int)full["poses"], (int)full["verify"]["steps"]));
        Assert.InRange((double)full["error"]["rmse"], 0, 0.05);

        static IEnumerable<string> Keys(JsonObject json) =>
            json.SelectMany(
                entry => entry.Value is JsonObject inner ? inner.Select(key => $"{entry.Key}.{key.Key}") : [entry.Key]);
    }

    [Fact]
    public async Task Factors_count_what_the_log_supplied_and_not_what_holds_it()
    {
        var log = folder.Write("log", "EDGE2 0 1 1 0 0\nEDGE2 2 3 1 0 0\nEDGE2 0 3 5 0 0\nLANDMARK 3 0 1 1\n");

        var json = await Cli.JsonAsync("replay", log);

        Assert.Equal((4, 1, 4), ((int)json["poses"], (int)json["landmarks"], (int)json["factors"]));
    }

    [Fact]
    public async Task Fixing_the_last_pose_moves_the_map_and_leaves_the_cost()
    {
        var log = folder.Write("fixed.g2o", File.ReadAllText(Sample) + "FIX 179\n");

        var free = await Cli.JsonAsync("replay", Sample, "--converge");
        var held = await Cli.JsonAsync("replay", log, "--converge");

        Assert.Equal((double)free["convergedCost"], (double)held["convergedCost"], 1e-6);
        Assert.InRange((double)held["cost"] / (double)held["convergedCost"], 1, 1.1);
    }

    [Fact]
    public async Task Two_runs_write_identical_files_that_evo_can_read()
    {
        await Cli.JsonAsync("replay", Sample, "--out", folder["a"]);
        await Cli.JsonAsync("replay", Sample, "--out", folder["b"]);

        foreach (var name in new[] { "trajectory.tum", "trajectory.kitti", "landmarks.csv", "graph.g2o" })
            Assert.Equal(File.ReadAllBytes(folder[$"a/{name}"]), File.ReadAllBytes(folder[$"b/{name}"]));
        Assert.Matches(@"\A(([-+.\dE]+ ){7}[-+.\dE]+\n){180}\z", File.ReadAllText(folder["a/trajectory.tum"]));
        Assert.Matches(@"\A(([-+.\dE]+ ){11}[-+.\dE]+\n){180}\z", File.ReadAllText(folder["a/trajectory.kitti"]));
        Assert.Equal(181, File.ReadAllLines(folder["a/steps.csv"]).Length);
        Assert.Empty(Directory.GetFiles(folder["a"], ".*"));
    }

    [Fact]
    public async Task The_prediction_does_not_peek_at_a_landmark_drawn_at_random()
    {
        const int Steps = 400, Landmarks = 40;
        var random = new Random(1);
        var text = new StringBuilder();
        for (var step = 0; step < Steps; step++)
        {
            var seen = random.Next(Landmarks);
            if (step > 0)
                text.AppendLine(CultureInfo.InvariantCulture, $"EDGE_SE2 {step - 1} {step} 0.01 0 0 100 0 0 100 0 100");
            text.AppendLine(CultureInfo.InvariantCulture,
                $"EDGE_SE2_XY {step} {1000 + seen} {seen % 8 - 0.01 * step} {seen / 8 - 2.5} 10 0 10");
        }

        var reuse = (await Cli.JsonAsync("replay", folder.Write("random.g2o", text.ToString())))["reuse"];

        Assert.InRange((int)reuse["removed"] + (int)reuse["added"], 0.8 * Steps, int.MaxValue);
    }

    [Theory]
    [InlineData("--steps 0", "--steps takes a whole number")]
    [InlineData("--method fast", "fast")]
    [InlineData("--robust tukey", "tukey")]
    [InlineData("--format csv", "csv")]
    [InlineData("--format tracks", "needs a folder")]
    [InlineData("--wildfire -1", "--wildfire takes a number")]
    [InlineData("--groundtruth missing.tum", "missing.tum: no such file")]
    public async Task Bad_usage_exits_with_2_and_prints_no_result(string flags, string cause)
    {
        var run = await Cli.RunAsync(["replay", Sample, "--json", .. flags.Split(' ')]);

        Assert.Equal((2, ""), (run.Code, run.Output));
        Assert.Contains(cause, run.Error);
    }

    [Theory]
    [InlineData("EDGE2 0 1 1 0 0\nEDGE2 1 2 x 0 0\n", ":2: field 4, 'x', is not a number")]
    [InlineData(
        "EDGE2 5 6 1 0 0\nEDGE_SE2_XY 6 77 1 1 1 0 0\nEDGE_SE2_XY 6 77 1 1 1 0 0\n",
        ":2: landmark 77 is not determined")]
    public async Task A_bad_log_exits_with_2_names_its_line_and_leaves_earlier_results(string text, string cause)
    {
        var log = folder.Write("bad.txt", text);
        var earlier = folder.Write("out/trajectory.tum", "whole");

        var run = await Cli.RunAsync("replay", log, "--out", folder["out"]);

        Assert.Equal((2, ""), (run.Code, run.Output));
        Assert.StartsWith(log + cause, run.Error);
        Assert.Equal(("whole", earlier), (File.ReadAllText(earlier), Assert.Single(Directory.GetFiles(folder["out"]))));
    }

    [Fact]
    public async Task An_unusable_out_is_refused_before_the_run()
    {
        var unsolvable = folder.Write("out/graph.g2o", "EDGE_SE2_XY 6 77 1 1 1 0 0\nEDGE_SE2_XY 6 77 1 1 1 0 0\n");
        Directory.CreateDirectory(folder["taken/steps.csv"]);

        foreach (var (path, cause) in new[] { (unsolvable, "it is a file"), (folder["taken"], "a folder has the name"),
            (folder["out"], "would replace this input") })
        {
            var run = await Cli.RunAsync("replay", unsolvable, "--out", path);
            Assert.Equal(2, run.Code);
            Assert.Contains(cause, run.Error);
        }
    }

    [Fact]
    public void An_interruption_while_writing_replaces_nothing()
    {
        using var interrupt = new CancellationTokenSource();
        var earlier = folder.Write("a.txt", "whole");
        using (var output = Rub.Host.Reports.OutputFolder.Open(folder.Path, [], interrupt.Token))
        {
            output.Write("a.txt", writer => writer.Write("new"));
            interrupt.Cancel();
            Assert.Single(Directory.GetFiles(folder.Path));
            Assert.Throws<OperationCanceledException>(output.Commit);
        }

        Assert.Equal(("whole", earlier), (File.ReadAllText(earlier), Assert.Single(Directory.GetFiles(folder.Path))));
    }

    [Fact]
    public async Task An_interrupted_run_exits_with_130() =>
        Assert.Equal(130, (await Cli.RunAsync(["replay", Sample], new CancellationToken(true))).Code);
}
