using Rub.Actors.Fleet;
using Rub.Host.Tests.Service.Support;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Host.Tests.Service;

public class RetainRouteTests(TestService service) : IClassFixture<TestService>
{
    private const string Still = """{"motion":{"delta":[0,0,0],"sigmas":[0.01,0.01,0.001]}}""";

    [Fact]
    public async Task A_lag_refuses_an_old_pose_and_a_folded_observation_and_frees_their_names()
    {
        var robot = await service.NewRobotAsync(1, """{"pose":[0,0,0],"sigmas":[0.01,0.01,0.01],"retain":3}""");
        const string Tree =
            """{"observations":[{"type":"point","landmark":"tree","id":"a","value":[1,2],"sigmas":[0.1,0.1]}]}""";
        await service.PutAsync($"{robot}/amendments/1", Tree);
        for (var step = 2; step <= 9; step++)
            await service.PutAsync($"{robot}/steps/{step}", TestService.Forward);

        var old = await service.PutAsync($"{robot}/amendments/2", FixAt(6));
        var folded = await service.PutAsync($"{robot}/amendments/2", """{"retract":["a"]}""");

        Assert.Equal((422, "observations[0].at"), (old.Status, (string)old.Json["field"]));
        Assert.Contains("too old: the robot retains only its last 3 steps, from pose 7 on", old.Text);
        Assert.Equal(422, folded.Status);
        Assert.Contains("folded into a marginal", folded.Text);
        Assert.Equal(0, (int)(await service.GetAsync(robot)).Json["landmarks"]);
        Assert.Equal(200, (await service.PutAsync($"{robot}/amendments/2", FixAt(7))).Status);
        Assert.Equal(200, (await service.PutAsync($"{robot}/amendments/3", Tree)).Status);
        Assert.Equal(10, (await service.GetAsync($"{robot}/map?covariances=true")).Json["poses"].AsArray()
            .Count(pose => pose["covariance"] is not null));
        Assert.Contains("marginals", (await service.GetAsync($"{robot}/graph.g2o")).Text);
    }

    [Fact]
    public async Task A_live_robot_is_switched_to_the_map_and_a_pose_that_has_left_can_still_be_named()
    {
        var robot = await service.NewRobotAsync();
        for (var step = 1; step <= 100; step++)
            await service.PutAsync($"{robot}/steps/{step}", Still);

        Assert.Equal(
            "retain", (string)(await service.PutAsync($"{robot}/amendments/1", """{"retain":"some"}""")).Json["field"]);
        await service.PutAsync($"{robot}/amendments/1", """{"retain":"map"}""");
        var late = await service.PutAsync($"{robot}/amendments/2", """
            {"observations":[{"type":"pose","from":30,"id":"late","value":[0.1,0,0],"sigmas":[0.01,0.01,0.01]},
                             {"type":"pose","from":20,"at":25,"value":[0,0,0],"sigmas":[0.01,0.01,0.01]},
                             {"type":"point","at":40,"landmark":"tree","value":[1,2],"sigmas":[0.1,0.1]}]}
            """);
        var status = (await service.GetAsync(robot)).Json;
        var retracted = await service.PutAsync($"{robot}/amendments/3", """{"retract":["late"]}""");

        Assert.Equal(
            ("map", 35, 1),
            ((string)status["retain"], (int)status["retained"]["poses"], (int)status["retained"]["landmarks"]));
        Assert.InRange(late.Numbers("pose")[0], 0.05, 0.1);
        Assert.Equal(0, retracted.Numbers("pose")[0], 1e-6);
        var recent = (await service.GetAsync($"{robot}/map?last=60")).Json;
        Assert.Equal(
            (41, 60, 3), ((int)recent["firstStep"], recent["poses"].AsArray().Count, recent["places"].AsArray().Count));
    }

    [Fact]
    public async Task A_robot_that_is_falling_behind_says_so_and_names_the_cure()
    {
        var robot = await service.NewRobotAsync();
        for (var step = 1; step <= 50; step++)
            await service.PutAsync($"{robot}/steps/{step}", Still.Replace("}}", $$"""},"time":{{step}}e-7}"""));
        var behind = (await service.GetAsync(robot)).Json["behind"];
        var metrics = (await service.GetAsync("metrics")).Text;
        for (var step = 51; step <= 100; step++)
            await service.PutAsync($"{robot}/steps/{step}", Still.Replace("}}", $$"""},"time":{{step}}00}"""));

        Assert.Contains("""send the amendment {"retain":"map"}""", (string)behind);
        Assert.InRange(Prometheus.Sum(metrics, "rub_robots_behind"), 1, 3);
        Assert.Null((await service.GetAsync(robot)).Json["behind"]);
    }

    [Theory]
    [InlineData(99, false)]
    [InlineData(101, true)]
    public void Steps_without_times_are_held_to_the_budget_until_the_robot_is_switched(int milliseconds, bool isBehind)
    {
        var pace = new LagMonitor(TimeSpan.FromMilliseconds(100));
        for (var step = 0; step < 50; step++)
        {
            pace.RecordWork(TimeSpan.FromMilliseconds(milliseconds));
            pace.RecordStep(null, SlamState.Start(Space.Planar, new()));
        }

        Assert.Equal(isBehind, pace.Warning is not null);
        pace.RecordStep(null, SlamState.Start(Space.Planar, new() { Retain = Retention.Map }));
        Assert.Null(pace.Warning);
    }

    private static string FixAt(int step) =>
        $$"""{"observations":[{"type":"position","at":{{step}},"value":[{{step}},0],"sigmas":[1,1]}]}""";
}
