using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;

namespace Rub.Host.Tests.Service;

public class ClientTests(TestService service) : IClassFixture<TestService>
{
    [Theory]
    [InlineData("twelve-targets")]
    [InlineData("camera-loop")]
    public async Task A_simulation_through_the_service_is_the_local_one(string scenario)
    {
        var local = await Cli.JsonAsync("simulate", scenario, "--steps", "25");
        var remote = await Cli.JsonAsync("simulate", scenario, "--steps", "25", "--server", service.Url);

        Assert.Equal(local["reuse"].ToJsonString(), remote["reuse"].ToJsonString());
        Assert.Equal((double)local["maxPositionSigma"], (double)remote["maxPositionSigma"], 1e-9);
    }

    [Fact]
    public async Task A_replay_through_the_service_has_the_local_cost_and_may_be_repeated()
    {
        var log = Path.Join(service.Folder, "square.g2o");
        await File.WriteAllTextAsync(log, """
            EDGE_SE2 0 1 1 0 1.57 100 0 0 100 0 100
            EDGE_SE2_XY 1 9 0.5 0.5 50 5 50
            EDGE_SE2 2 1 0 1 -1.57 100 0 0 100 0 100
            EDGE_SE2 2 3 1 0 1.57 100 10 0 100 0 100
            EDGE_SE2_XY 3 9 0.52 0.5 50 0 50
            EDGE_SE2 3 0 1.03 0 1.57 100 0 0 100 0 100

            """);
        var local = await Cli.JsonAsync("replay", log);

        foreach (var _ in Enumerable.Range(0, 2))
        {
            var remote = await Cli.JsonAsync("replay", log, "--server", service.Url, "--id", "square");
            Assert.Equal((4, 1, 6), ((int)remote["poses"], (int)remote["landmarks"], (int)remote["factors"]));
            Assert.Equal((double)local["cost"], (double)remote["cost"], 1e-9);
        }
        var other = await Cli.RunAsync("simulate", "--server", service.Url, "--id", "square");
        Assert.Equal((2, true), (other.Code, other.Error.Contains("choose another --id")));
    }

    [Theory]
    [InlineData("huber")]
    [InlineData("gated")]
    public async Task A_replay_without_ids_counts_its_verdicts_as_the_local_one_does(string loss)
    {
        var log = Path.Join(service.Folder, $"{loss}.g2o");
        await File.WriteAllLinesAsync(log, Enumerable.Range(1, 6).SelectMany(step => (string[])
        [
            $"EDGE_SE2 {step - 1} {step} 1 0 0 100 0 0 100 0 10000",
            $"EDGE_SE2_XY {step} 100 {3 - step} 4 100 0 100",
            $"EDGE_SE2_XY {step} 101 {5 - step} -4 100 0 100",
        ]));

        var local = await Cli.JsonAsync("replay", log, "--anonymous", "--robust", loss);
        var remote = await Cli.JsonAsync("replay", log, "--anonymous", "--robust", loss, "--server", service.Url);

        Assert.Equal("""{"accepted":12,"rejected":0}""", local["robust"].ToJsonString());
        Assert.Equal(local["robust"].ToJsonString(), remote["robust"].ToJsonString());
    }

    [Theory]
    [InlineData("--rate needs --server", "--rate", "5")]
    [InlineData("--verify cannot be used with --server", "--server", "http://127.0.0.1", "--verify", "5")]
    [InlineData("--server takes a URL", "--server", "localhost:5080")]
    public async Task Flags_that_do_not_go_together_are_named(string message, params string[] flags)
    {
        var run = await Cli.RunAsync(["simulate", .. flags]);
        Assert.Equal((2, true), (run.Code, run.Error.Contains(message)));
    }
}
