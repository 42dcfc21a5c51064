using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.Bags;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Laser;

/// <summary>A robot whose wheels count 10% too far says so in every way out.</summary>
public sealed class HealthOutputTests : IClassFixture<TestService>, IDisposable
{
    private const double Scale = 1.1;

    private readonly TempFolder folder = new();
    private readonly TestService service;
    private readonly string bag;

    public HealthOutputTests(TestService service)
    {
        this.service = service;
        var drive = new LaserDrive(LaserDrive.Along([new(0, 0), new(19, 0), new(20, 2), new(20, 6)], stride: 0.4));
        bag = new TestBag().With(drive.With(new() { WheelDistanceScale = Scale })).Write(folder["worn.mcap"]);
    }

    [Fact]
    public async Task A_check_gives_what_a_replay_gives()
    {
        var replay = await Cli.JsonAsync("replay", bag, "--out", folder["out"]);
        var check = await Cli.JsonAsync("check", bag);

        AssertSaysWorn(replay);
        foreach (var key in (string[])["health", "calibration", "warnings"])
            Assert.Equal(replay[key].ToJsonString(), check[key].ToJsonString());
        Assert.Contains("<li>the wheels count", await File.ReadAllTextAsync(folder["out/report.html"]));
        Assert.Null((await Cli.JsonAsync("check", bag, "--no-replay"))["health"]);
    }

    [Fact]
    public async Task The_metrics_have_it_for_as_long_as_the_service_has_the_robot()
    {
        const string Labels = "over=\"false\",problem=\"distance-scale\",sensor=\"wheels\"";
        AssertSaysWorn(await Cli.JsonAsync("replay", bag, "--server", service.Url, "--id", "worn"));

        var metrics = (await service.GetAsync("metrics")).Text;
        Assert.Equal(1, Prometheus.Sum(metrics, "rub_robots_unhealthy"));
        Assert.Equal(1, Prometheus.Sum(metrics, "rub_health_entries", Labels));
        Assert.Equal(2 * Scale, Prometheus.Sum(metrics, "rub_calibration{", "wheelDistanceScale"), 0.04);

        await service.SendAsync(HttpMethod.Delete, "v1/robots/worn", null);

        metrics = (await service.GetAsync("metrics")).Text;
        foreach (var name in (string[])["rub_robots_unhealthy", "rub_health_entries", "rub_calibration"])
            Assert.Equal(0, Prometheus.Sum(metrics, name));
    }

    [Fact]
    public async Task A_simulation_finds_the_defect_of_its_scenario()
    {
        await File.WriteAllBytesAsync(folder["room.pgm"], [.. "P5 12 6 255\n"u8, .. Enumerable.Repeat((byte)254, 72)]);
        folder.Write(
            "room.yaml",
            "image: room.pgm\nresolution: 1\norigin: [-1, -3, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25");
        var scenario = folder.Write("worn.json", """
            { "floorPlan": "room.yaml", "targets": [[10, 0], [0, 0]], "defects": {"wheels": {"distanceScale": 1.1}} }
            """);

        AssertSaysWorn(await Cli.JsonAsync("simulate", scenario));
        Assert.Empty((await Cli.JsonAsync("simulate", scenario, "--no-calibration"))["calibration"].AsArray());
    }

    [Theory]
    [InlineData("replay")]
    [InlineData("check")]
    public async Task Without_calibration_nothing_is_estimated(string command) =>
        Assert.Empty((await Cli.JsonAsync(command, bag, "--no-calibration"))["calibration"].AsArray());

    public void Dispose() => folder.Dispose();

    private static void AssertSaysWorn(JsonObject summary)
    {
        var entry = Assert.Single(summary["health"].AsArray());
        Assert.Equal(
            ("wheels", "distance-scale", false),
            ((string)entry["sensor"], (string)entry["problem"], (bool)entry["over"]));
        Assert.EndsWith((string)entry["detail"], (string)Assert.Single(summary["warnings"].AsArray()));
        var scale = summary["calibration"].AsArray().Single(one => (string)one["name"] == "wheelDistanceScale");
        Assert.Equal(Scale, (double)scale["value"], 0.02);
    }
}
