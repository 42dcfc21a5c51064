using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public class CalibrateRouteTests(TestService service) : IClassFixture<TestService>
{
    private static readonly string AsGiven = TestService.Origin.Replace("}", ""","calibrate":false}""");

    [Fact]
    public async Task A_robot_keeps_its_choice_across_a_restart_and_another_choice_is_another_body()
    {
        var asGiven = await service.NewRobotAsync(steps: 1, AsGiven);
        var usual = await service.NewRobotAsync();

        await service.StopAsync();
        await service.InitializeAsync();

        Assert.False((bool)(await service.GetAsync(asGiven)).Json["calibrate"]);
        Assert.True((bool)(await service.GetAsync(usual)).Json["calibrate"]);
        Assert.Empty((await service.GetAsync(usual)).Json["health"].AsArray());
        Assert.Equal(200, (await service.PutAsync(asGiven, AsGiven)).Status);
        Assert.Equal("different-body", (await service.PutAsync(asGiven, TestService.Origin)).Code);
        Assert.Equal("different-body", (await service.PutAsync(usual, AsGiven)).Code);
    }

    [Fact]
    public async Task A_choice_that_is_no_truth_value_is_refused()
    {
        var refusal = await service.PutAsync("v1/robots/unsure", AsGiven.Replace("false", "\"no\""));

        Assert.Equal("calibrate", (string)refusal.Json["field"]);
    }

    [Fact]
    public async Task The_flag_reaches_a_service()
    {
        await Cli.JsonAsync("simulate", "--steps", "2", "--no-calibration", "--server", service.Url, "--id", "flag");

        Assert.False((bool)(await service.GetAsync("v1/robots/flag")).Json["calibrate"]);
    }

    [Fact]
    public void A_robots_file_keeps_the_choice_for_its_front_ends()
    {
        var frames = LaserDrive.Toy().Steps.Select(step => step.Frame).ToList();
        var robot = new Robot(new RobotSpec(Space.Planar) { Calibrates = false }).Step(frames[0]).Robot;
        using var folder = new TempFolder();
        RobotFile.Save(robot, folder["robot"]);

        var loaded = RobotFile.Load(folder["robot"]).Step(frames[1]).Robot;

        Assert.Equal((false, false), (loaded.Spec.Calibrates, loaded.Perception.Calibrates));
    }
}
