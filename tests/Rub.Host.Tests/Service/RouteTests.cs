using System.Text;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;

namespace Rub.Host.Tests.Service;

public class RouteTests(TestService service) : IClassFixture<TestService>
{
    [Fact]
    public async Task Creating_is_idempotent_and_another_body_conflicts()
    {
        var robot = await service.NewRobotAsync(steps: 2);

        Assert.Equal(
            200, (await service.PutAsync(robot, """{ "sigmas": [1e-3, 1e-3, 1e-3], "pose": [0.0, 0, 0] }""")).Status);
        Assert.Equal(409, (await service.PutAsync(robot, """{"pose":[1,0,0],"sigmas":[0.001,0.001,0.001]}""")).Status);
        Assert.Equal(2, (int)(await service.GetAsync(robot)).Json["step"]);
    }

    [Theory]
    [InlineData("\"sigmas\":[0.1,0.1,0.01]")]
    [InlineData("\"covariance\":[[0.01,0,0],[0,0.01,0],[0,0,1e-4]]")]
    [InlineData("\"information\":[[100,0,0],[0,100,0],[0,0,1e4]]")]
    public async Task Two_equal_measurements_give_their_mean_and_half_the_variance(string noise)
    {
        var robot = await service.NewRobotAsync();
        var answer = await service.PutAsync($"{robot}/steps/1", $$"""
            {"motion":{"delta":[1,0,0],{{noise}}},
             "observations":[{"type":"pose","from":0,"value":[1.04,0,0],{{noise}}}]}
            """);

        Assert.Equal(1.02, answer.Numbers("pose")[0], 1e-9);
        Assert.Equal(0.005 + 1e-6, (double)answer.Json["covariance"][0][0], 1e-12);
    }

    [Fact]
    public async Task The_map_comes_in_every_format_and_its_g2o_replays_to_the_same_poses()
    {
        var robot = await service.NewRobotAsync(steps: 1);
        await service.PutAsync($"{robot}/steps/2", """
            { "motion": { "delta": [1, 0, 0], "sigmas": [0.1, 0.1, 0.01] }, "time": 7.5, "observations": [
              { "type": "point", "landmark": "tree-7", "value": [4.0, 1.5], "sigmas": [0.2, 0.2] },
              { "type": "range-bearing", "landmark": 12, "value": [5, 0], "sigmas": [0.1, 0.02] },
              { "type": "point", "landmark": "12", "value": [5.02, 0], "sigmas": [0.1, 0.1] } ] }
            """);

        var status = (await service.GetAsync(robot)).Json;
        Assert.Equal((2, 2, 5), ((int)status["step"], (int)status["landmarks"], (int)status["factors"]));
        var tree = (await service.GetAsync($"{robot}/landmarks?covariances=true")).Json["landmarks"][0];
        Assert.Equal("tree-7", (string)tree["id"]);
        Assert.Equal(6, (double)tree["position"][0], 1e-9);
        Assert.Equal(0.04 + 0.02 + 1e-6 + 1.5 * 1.5 * 2.01e-4, (double)tree["covariance"][0][0], 1e-9);
        Assert.Null((await service.GetAsync($"{robot}/landmarks")).Json["landmarks"][0]["covariance"]);
        Assert.Equal(["0", "1", "7.5"],
            (await service.GetAsync($"{robot}/trajectory.tum")).Text
                .Trim()
                .Split('\n')
                .Select(line => line.Split(' ')[0]));

        var file = Path.Join(service.Folder, "graph.g2o");
        await File.WriteAllTextAsync(file, (await service.GetAsync($"{robot}/graph.g2o")).Text);
        var replayed = await Cli.JsonAsync("replay", file);
        Assert.Equal((3, 2, 5), ((int)replayed["poses"], (int)replayed["landmarks"], (int)replayed["factors"]));
        // Two readings 0.02 apart, each with a sigma of 0.1.
        Assert.Equal(0.01, (double)replayed["cost"], 1e-6);
    }

    [Fact]
    public async Task A_robot_in_space_takes_a_position_and_a_mounted_point()
    {
        var robot = await service.NewRobotAsync(body: """
            {"pose":[0,0,0,0,0,0,1],"sigmas":[1e-6,1e-6,1e-6,1e-6,1e-6,1e-6],
             "motionNoise":{"sigmas":[1,1,1,0.01,0.01,0.01]}}
            """);
        var answer = await service.PutAsync($"{robot}/steps/1", """
            {"motion":{"delta":[1,0,0,0,0,0,1]},"observations":[{"type":"position","value":[1,0,2],"sigmas":[1,1,1]},
              {"type":"point","landmark":1,"value":[1,0,0],"mount":[0,0,5,0,0,0,1],"sigmas":[1,1,1]}]}
            """);

        Assert.Equal(1, answer.Numbers("pose")[2], 1e-9);
        Assert.Equal(
            6, (double)(await service.GetAsync($"{robot}/landmarks")).Json["landmarks"][0]["position"][2], 1e-9);
    }

    [Fact]
    public async Task A_robust_robot_ignores_a_false_closure()
    {
        var robot = await service.NewRobotAsync(
            body: """{"pose":[0,0,0],"sigmas":[0.001,0.001,0.001],"robust":"dcs"}""");
        var answer = await service.PutAsync($"{robot}/steps/1", """
            {"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.1]},
              "observations":[{"type":"pose","from":0,"value":[9,0,0],"sigmas":[0.1,0.1,0.1]}]}
            """);

        Assert.Equal(1, answer.Numbers("pose")[0], 1e-3);
    }

    [Fact]
    public async Task A_plan_chooses_among_the_callers_candidates_and_fills_the_cache()
    {
        var robot = await service.NewRobotAsync(steps: 1);
        var plan = await service.PostAsync(
            $"{robot}/plan", """{"goal":[9,0],"candidates":[[[-1,0,0]],[[1,0,0],[1,0,0]]]}""");

        Assert.Equal([1.0, 0, 0], plan.Numbers("action"));
        Assert.Equal((2, 2), ((int)plan.Json["step"], plan.Json["candidates"].AsArray().Count));
        Assert.Equal(
            "exact", (string)(await service.PutAsync($"{robot}/steps/2", TestService.Forward)).Json["update"]["cache"]);
        await service.PostAsync($"{robot}/intent", """{"action":[0.98,0,0]}""");
        Assert.Equal(
            "nearest",
            (string)(await service.PutAsync($"{robot}/steps/3", TestService.Forward)).Json["update"]["cache"]);
        Assert.Equal(
            "miss", (string)(await service.PutAsync($"{robot}/steps/4", TestService.Forward)).Json["update"]["cache"]);
    }

    [Fact]
    public async Task Events_resume_after_the_last_id_and_end_with_the_robot()
    {
        var robot = await service.NewRobotAsync(steps: 120);
        using var request =
            new HttpRequestMessage(HttpMethod.Get, $"{robot}/events") { Headers = { { "Last-Event-ID", "3" } } };
        using var response = await service.Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
        await using var events = System.Net.ServerSentEvents.SseParser.Create(
            await response.Content.ReadAsStreamAsync())
            .EnumerateAsync().GetAsyncEnumerator();
        await service.PutAsync($"{robot}/steps/121", TestService.Forward);

        for (var step = 4; step <= 121; step++)
            Assert.Equal(
                (true, "step", $"{step}"),
                (await events.MoveNextAsync(), events.Current.EventType, events.Current.EventId));
        await service.PostAsync($"{robot}/plan", """{"goal":[200,0]}""");
        Assert.Equal((true, "plan"), (await events.MoveNextAsync(), events.Current.EventType));
        Assert.Equal(204, (await service.SendAsync(HttpMethod.Delete, robot, null)).Status);
        Assert.False(await events.MoveNextAsync());
        Assert.Equal(404, (await service.GetAsync($"{robot}/events")).Status);
    }

    [Theory]
    [InlineData("'); DROP TABLE journal; --")]
    [InlineData("$a b*?#%41 ü 🤖")]
    [InlineData("<b>\"${x}\\")]
    public async Task An_id_stays_text(string id)
    {
        var robot = $"v1/robots/{Uri.EscapeDataString(id)}";
        var created = await service.PutAsync(robot, TestService.Origin);

        Assert.Equal($"/{robot}", created.Response.Headers.Location.OriginalString);
        Assert.Equal(200, (await service.PutAsync($"{robot}/steps/1", TestService.Forward)).Status);
        Assert.Contains(
            id,
            (await service.GetAsync("v1/robots?limit=200")).Json["robots"].AsArray()
                .Select(entry => (string)entry["id"]));
        Assert.Equal(204, (await service.SendAsync(HttpMethod.Delete, robot, null)).Status);
    }

    [Fact]
    public async Task A_body_saved_on_Windows_is_the_same_body()
    {
        var robot = await service.NewRobotAsync();
        foreach (var encoding in new[] { Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode })
            Assert.Equal(
                200, (await service.SendAsync(
                    HttpMethod.Put,
                    robot,
                    [.. encoding.Preamble, .. encoding.GetBytes(TestService.Origin + "\r\n")])).Status);
    }

    [Fact]
    public async Task Many_robots_step_at_once() =>
        await Task.WhenAll(Enumerable.Range(1, 12).Select(async steps =>
            Assert.Equal(
                steps, (await service.GetAsync(await service.NewRobotAsync(steps))).Numbers("pose")[0], 1e-9)));

    [Fact]
    public async Task Metrics_probes_and_the_description_answer()
    {
        await service.NewRobotAsync(steps: 1);

        var metrics = (await service.GetAsync("metrics")).Text;
        foreach (var name in new[]
        {
            "rub_update_duration_seconds_bucket",
            "rub_journal_duration_seconds_bucket",
            "cache=\"miss\"",
            "fate=\"kept\"",
        })
            Assert.Contains(name, metrics);
        Assert.Equal(200, (await service.GetAsync("health/live")).Status);
        var description = (await service.GetAsync("openapi/v1.json")).Json;
        var body =
            description["paths"][
                "/v1/robots/{id}/steps/{n}"]["put"]["requestBody"]["content"]["application/json"]["schema"];
        Assert.Equal("#/components/schemas/StepBody", (string)body["$ref"]);
        Assert.Equal("number",
            (string)description["components"]["schemas"]["MotionBody"]["properties"]["covariance"]["items"]["items"][
                "type"]);
    }
}
