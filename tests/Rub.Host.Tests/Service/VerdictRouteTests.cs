using System.Text.Json.Nodes;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public class VerdictRouteTests
{
    private const string Gated = """{"pose":[0,0,0],"sigmas":[0.001,0.001,0.001],"robust":"gated"}""";

    [Fact]
    public async Task A_false_observation_is_counted_listed_and_can_be_retracted()
    {
        await using var service = new TestService();
        await service.InitializeAsync();
        var robot = await service.NewRobotAsync(5, Gated);

        var answer = await service.PutAsync(
            $"{robot}/steps/6", Step(Closure(0, 6, "right"), Closure(1, -20, "<wrong>")));

        Assert.Equal((1, 6), ((int)answer.Json["rejected"], double.Round(answer.Numbers("pose")[0], 6)));
        var entry = Assert.Single(await RejectedAsync(service, robot));
        Assert.Equal(
            ("<wrong>", "pose", 6, 1),
            ((string)entry["id"], (string)entry["type"], (int)entry["at"], (int)entry["from"]));
        Assert.Equal(25 / 0.05, (double)entry["errorSigmas"], 1e-3);
        var closures = (await service.GetAsync($"{robot}/map?closures=true")).Json["closures"];
        Assert.Equal("""{"accepted":[[0,6]],"rejected":[[1,6]]}""", closures.ToJsonString());

        Assert.Equal(200, (await service.PutAsync($"{robot}/amendments/1", """{"retract":["<wrong>"]}""")).Status);
        Assert.Empty(await RejectedAsync(service, robot));
    }

    [Theory]
    [InlineData("2")]
    [InlineData("1000")]
    public async Task A_reversal_comes_by_itself_and_outlives_a_restart_and_an_archive(string snapshotSteps)
    {
        using var folder = new TempFolder();
        await using var service = new TestService();
        service.Settings["RUB_SNAPSHOT_STEPS"] = snapshotSteps;
        await service.InitializeAsync();
        var robot = await service.NewRobotAsync(59, Gated);
        var misled = await service.PutAsync($"{robot}/steps/60", Step(Closure(0, 62, "wrong")));
        Assert.Equal((0, 62), ((int)misled.Json["rejected"], double.Round(misled.Numbers("pose")[0])));
        var refused = await service.PutAsync(
            $"{robot}/steps/61", Step(Closure(0, 61, "a"), Closure(1, 60, "b"), Closure(2, 59, "c")));
        Assert.Equal(3, (int)refused.Json["rejected"]);

        await Wait.UntilAsync(
            "the verdicts are reversed", async () => await RejectedIdsAsync(service, robot) == "wrong");
        Assert.Equal(61, (await service.GetAsync(robot)).Numbers("pose")[0], 1e-3);
        await service.StopAsync();

        await using var imported = new TestService();
        await Cli.JsonAsync("export", "--data", service.Folder, "--out", folder["all.rub"]);
        await Cli.JsonAsync("import", folder["all.rub"], "--data", imported.Folder);
        Assert.True(File.Exists(Path.Join(service.Folder, SqliteStore.SnapshotFile)));
        foreach (var copy in (TestService[])[service, imported])
        {
            await copy.InitializeAsync();
            Assert.Equal("wrong", await RejectedIdsAsync(copy, robot));
            Assert.Equal(61, (await copy.GetAsync(robot)).Numbers("pose")[0], 1e-3);
            Assert.Equal(misled.Text, (await copy.PutAsync($"{robot}/steps/60", Step(Closure(0, 62, "wrong")))).Text);
            Assert.Equal(
                62, (await copy.PutAsync($"{robot}/steps/62", Step(Closure(3, 59, "d")))).Numbers("pose")[0], 1e-3);
        }
    }

    [Fact]
    public async Task A_robot_that_steps_on_through_its_reviews_is_stored_as_it_answered()
    {
        await using var service = new TestService();
        await service.InitializeAsync();
        var robot = await service.NewRobotAsync(59, Gated);
        await service.PutAsync($"{robot}/steps/60", Step(Closure(0, 62, "wrong")));
        for (var step = 61; step <= 100; step++)
        {
            string[] closures = [Closure(step - 60, 60, $"true {step}"), Closure(step - 61, 61, $"also {step}")];
            Assert.Equal(200, (await service.PutAsync($"{robot}/steps/{step}", Step(closures))).Status);
        }
        await Wait.UntilAsync(
            "the verdicts are reversed", async () => await RejectedIdsAsync(service, robot) == "wrong");
        var before = await service.GetAsync(robot);

        await service.StopAsync();
        File.Delete(Path.Join(service.Folder, SqliteStore.SnapshotFile));
        await service.InitializeAsync();

        var after = await service.GetAsync(robot);
        Assert.Equal("wrong", await RejectedIdsAsync(service, robot));
        Assert.Equal((int)before.Json["factors"], (int)after.Json["factors"]);
        Assert.Equal(100, after.Numbers("pose")[0], 1e-3);
    }

    private static string Closure(int from, int x, string id) =>
        $$"""{"type":"pose","from":{{from}},"id":"{{id}}","value":[{{x}},0,0],"sigmas":[0.05,0.05,0.005]}""";

    private static string Step(params string[] observations) => $$"""
        {"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.01]},"observations":[{{string.Join(',', observations)}}]}
        """;

    private static async Task<JsonArray> RejectedAsync(TestService service, string robot) =>
        (await service.GetAsync($"{robot}/rejected")).Json["rejected"].AsArray();

    private static async Task<string> RejectedIdsAsync(TestService service, string robot) =>
        string.Join(' ', (await RejectedAsync(service, robot)).Select(entry => (string)entry["id"]));
}
