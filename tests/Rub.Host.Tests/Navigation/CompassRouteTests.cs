using System.Globalization;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Navigation;

public sealed class CompassRouteTests(TestService service) : IClassFixture<TestService>, IDisposable
{
    private const double Offset = -2;

    private static readonly InertialScenario Drive = new(SimulatedPaths.Drive(seed: 1).AfterRest(3), Seconds: 30)
    {
        Imu = null,
        WheelSigmas = new(0.03, 0.02, 0.01),
    };

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task A_folders_compass_gives_its_offset_in_a_replay_and_through_a_service()
    {
        WriteFolder(unit: 1);

        var local = await Cli.JsonAsync("replay", folder.Path);
        var remote = await Cli.JsonAsync("replay", folder.Path, "--server", service.Url, "--id", "steered");

        var sigma = (double)EstimateIn(local)["sigma"];
        Assert.InRange(sigma, 0, 0.02);
        Assert.Equal(Offset, OffsetIn(local), 3 * sigma);
        Assert.Equal(OffsetIn(local), OffsetIn(remote), 1e-3);
        Assert.Equal((int)local["factors"], (int)remote["factors"]);
    }

    [Fact]
    public async Task A_table_in_degrees_is_refused_with_its_line()
    {
        WriteFolder(unit: 180 / double.Pi);

        var run = await Cli.RunAsync("replay", folder.Path);

        Assert.Equal(2, run.Code);
        Assert.Matches(@"compass\.csv:2.*radians, not degrees", run.Error);
    }

    [Theory]
    [InlineData("all")]
    [InlineData("3")]
    public async Task A_restart_keeps_the_offset_and_the_next_answers(string retain)
    {
        var create = $$"""{"pose":[0,0,0],"sigmas":[0.001,0.001,0.001],"retain":"{{retain}}"}""";
        await using var own = new TestService { Settings = { ["RUB_SNAPSHOT_STEPS"] = "12" } };
        await own.InitializeAsync();
        await own.PutAsync("v1/robots/r", create);
        var steady = await service.NewRobotAsync(0, create);

        for (var step = 1; step <= 20; step++)
        {
            if (step == 16)
            {
                await own.StopAsync();
                await own.InitializeAsync();
            }
            var body = Step(Angle.Wrap(0.3 * step + Offset + 0.01 * (step % 3)));
            var answer = await own.PutAsync($"v1/robots/r/steps/{step}", body);
            var expected = await service.PutAsync($"{steady}/steps/{step}", body);
            Assert.Equal(expected.Numbers("pose")[2], answer.Numbers("pose")[2], 1e-6);
        }

        var status = (await own.GetAsync("v1/robots/r")).Json;
        Assert.Equal(Offset, OffsetIn(status), 0.05);
        Assert.Equal(OffsetIn((await service.GetAsync(steady)).Json), OffsetIn(status), 1e-6);
    }

    [Fact]
    public async Task A_reading_can_be_retracted_and_one_in_degrees_is_refused()
    {
        var robot = await service.NewRobotAsync();

        var refused = await service.PutAsync($"{robot}/steps/1", Step(90));
        await service.PutAsync($"{robot}/steps/1", Step(1, ""","id":"first" """));
        var known = (await service.GetAsync(robot)).Json;
        var retracted = await service.PutAsync($"{robot}/amendments/1", """{"retract":["first"]}""");

        Assert.Equal(422, refused.Status);
        Assert.Contains("observations[0].value", refused.Text);
        Assert.Equal(0.7, OffsetIn(known), 1e-6);
        Assert.Equal(200, retracted.Status);
        Assert.InRange((double)(await service.GetAsync(robot)).Json["calibration"][0]["sigma"], double.Pi, 1e3);
    }

    private static double OffsetIn(JsonNode answer) => (double)EstimateIn(answer)["value"];

    private static JsonNode EstimateIn(JsonNode answer) =>
        answer["calibration"].AsArray().Single(estimate => (string)estimate["name"] == "compassOffset");

    private static string Step(double heading, string more = "") => string.Create(
        CultureInfo.InvariantCulture,
        $$"""
        {"motion":{"delta":[1,0,0.3],"sigmas":[0.1,0.1,0.02]},
         "observations":[{"type":"compass","value":[{{heading}}],"sigmas":[0.02]{{more}}}]}
        """);

    /// <summary>The readings fall between the steps.</summary>
    private void WriteFolder(double unit)
    {
        OutingFolder.Write(Drive, folder.Path);
        var rows =
            from time in Enumerable.Range(0, 90).Select(row => 0.07 + 0.33 * row)
            let heading = unit * Angle.Wrap(Drive.Path(time).Rotation.Heading + Offset)
            select string.Create(CultureInfo.InvariantCulture, $"{time},{heading},0.02");
        File.WriteAllLines(folder["compass.csv"], rows.Prepend("time,heading,sigma"));
    }
}
