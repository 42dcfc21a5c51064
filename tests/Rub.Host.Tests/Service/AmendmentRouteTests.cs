using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;

namespace Rub.Host.Tests.Service;

public class AmendmentRouteTests(TestService service) : IClassFixture<TestService>
{
    // Pose 1 has a variance of 0.01 along the path, so this moves it, and all after it, by half of its 0.4 m.
    private const string LateFix =
        """{"observations":[{"type":"position","at":1,"id":"fix","value":[1.4,0],"sigmas":[0.1,0.1]}]}""";
    private const string Retraction = """{"retract":["fix"]}""";

    [Fact]
    public async Task A_late_fix_moves_the_newest_pose_and_its_retraction_moves_it_back()
    {
        var robot = await service.NewRobotAsync(steps: 3);

        var amended = await service.PutAsync($"{robot}/amendments/1", LateFix);
        var status = await service.GetAsync(robot);
        var retracted = await service.PutAsync($"{robot}/amendments/2", Retraction);

        Assert.Equal(
            (3, 1, true), ((int)amended.Json["step"], (int)amended.Json["amendment"], (bool)amended.Json["settled"]));
        Assert.Equal(3.2, amended.Numbers("pose")[0], 1e-4);
        Assert.Equal(amended.Numbers("pose"), status.Numbers("pose"));
        Assert.Equal((1, 4), ((int)status.Json["amendment"], (int)status.Json["factors"]));
        Assert.Equal(3, retracted.Numbers("pose")[0], 1e-9);
        Assert.Equal(3, (int)(await service.GetAsync(robot)).Json["factors"]);
    }

    [Fact]
    public async Task Amendments_are_numbered_apart_from_steps_and_may_be_repeated()
    {
        var robot = await service.NewRobotAsync(steps: 2);
        var first = await service.PutAsync($"{robot}/amendments/1", LateFix);
        await service.PutAsync($"{robot}/steps/3", TestService.Forward);

        Assert.Equal(first.Text, (await service.PutAsync($"{robot}/amendments/1", LateFix.Replace(",", " , "))).Text);
        foreach (var number in (int[])[1, 3])
        {
            var conflict = await service.PutAsync($"{robot}/amendments/{number}", Retraction);
            Assert.Equal((409, 2), (conflict.Status, (int)conflict.Json["nextAmendment"]));
        }
        Assert.Equal(422, (await service.PutAsync($"{robot}/amendments/0", Retraction)).Status);
        Assert.Equal(404, (await service.PutAsync("v1/robots/nobody/amendments/1", Retraction)).Status);
    }

    [Fact]
    public async Task A_map_that_was_just_read_shows_the_amendment_and_subscribers_are_told()
    {
        var robot = await service.NewRobotAsync(steps: 2);
        using var events = new StreamReader(await service.Http.GetStreamAsync($"{robot}/events"));
        await service.GetAsync($"{robot}/map");

        var answer = await service.PutAsync($"{robot}/amendments/1", LateFix);

        Assert.Equal(1.2, (double)(await service.GetAsync($"{robot}/map")).Json["poses"][1]["pose"][0], 1e-4);
        while (await events.ReadLineAsync() is not (null or "event: amendment"))
            continue;
        Assert.Equal($"data: {answer.Text}", await events.ReadLineAsync());
    }

    [Theory]
    [InlineData("""{}""", "observations")]
    [InlineData("""{"retract":["fix","never"]}""", "retract[1]")]
    [InlineData("""{"retract":["fix","fix"]}""", "retract[1]")]
    [InlineData("""{"retract":[null]}""", "retract[0]")]
    [InlineData("""{"retract":"fix"}""", "retract")]
    [InlineData("""{"motion":{}}""", "motion")]
    [InlineData(LateFix, "observations[0].id")]
    [InlineData("""{"observations":[{"type":"position","at":3,"value":[1,0],"sigmas":[1,1]}]}""", "observations[0].at")]
    [InlineData(
        """{"observations":[{"type":"point","at":-1,"landmark":1,"value":[1,0],"sigmas":[1,1]}]}""",
        "observations[0].at")]
    [InlineData(
        """{"observations":[{"type":"pose","at":1,"from":1,"value":[1,0,0],"sigmas":[1,1,1]}]}""",
        "observations[0].from")]
    [InlineData(
        """{"observations":[{"type":"pose","from":0,"mount":[0,0,0],"value":[1,0,0],"sigmas":[1,1,1]}]}""",
        "observations[0].mount")]
    [InlineData(
        """{"observations":[{"type":"position","mount":[1,0],"value":[1,0],"sigmas":[1,1]}]}""",
        "observations[0].mount")]
    public async Task A_bad_amendment_names_its_field_and_changes_nothing(string body, string field)
    {
        var robot = await service.NewRobotAsync(steps: 2);
        await service.PutAsync($"{robot}/amendments/1", LateFix);
        var before = await service.GetAsync(robot);

        var refusal = await service.PutAsync($"{robot}/amendments/2", body);

        Assert.Equal((422, field), (refusal.Status, (string)refusal.Json["field"]));
        Assert.Equal(before.Text, (await service.GetAsync(robot)).Text);
        Assert.Equal(200, (await service.PutAsync($"{robot}/amendments/2", Retraction)).Status);
    }

    [Fact]
    public async Task Retracting_all_that_holds_a_variable_is_refused_by_its_name_unless_something_takes_its_place()
    {
        const string Sighting = """{"type":"point","at":0,"id":7,"landmark":"tree","value":[2,3],"sigmas":[0.1,0.1]}""";
        var robot = await service.NewRobotAsync(steps: 1);
        await service.PutAsync($"{robot}/amendments/1", $$"""{"observations":[{{Sighting}}]}""");

        var refusal = await service.PutAsync($"{robot}/amendments/2", """{"retract":["7"]}""");
        await service.PutAsync(
            $"{robot}/amendments/2", $$"""{"retract":[7],"observations":[{{Sighting.Replace("[2,3]", "[2,4]")}}]}""");

        Assert.Equal((422, "landmark tree"), (refusal.Status, (string)refusal.Json["variable"]));
        AssertNear([2, 4], (await LandmarksAsync(robot)).Single()["position"], 1e-6);
    }

    [Fact]
    public async Task A_sighting_keeps_its_id_while_it_is_held_back_and_after_it_enters_the_map()
    {
        static string Seen(int at, string id) =>
            $$"""{"type":"point","at":{{at}},"id":"{{id}}","value":[{{5 - at}},2],"sigmas":[0.1,0.1]}""";
        var robot = await service.NewRobotAsync(steps: 3);
        var number = 0;
        async Task<int> AmendAsync(string observation, string retract)
        {
            var answer = await service.PutAsync(
                $"{robot}/amendments/{++number}", $$"""{"observations":[{{observation}}],"retract":[{{retract}}]}""");
            Assert.True(answer.Status == 200, answer.Text);
            return (int)(await service.GetAsync(robot)).Json["factors"] - 3;
        }

        // A landmark without an id enters the map at its second sighting.
        Assert.Equal(0, await AmendAsync(Seen(0, "a"), ""));
        Assert.Equal(0, await AmendAsync("", "\"a\""));
        Assert.Equal(0, await AmendAsync(Seen(1, "b"), ""));
        Assert.Equal(2, await AmendAsync(Seen(2, "c"), ""));
        Assert.Equal(1, await AmendAsync("", "\"b\""));
        AssertNear([5, 2], (await LandmarksAsync(robot)).Single()["position"], 1e-6);
    }

    [Theory]
    [InlineData("point")]
    [InlineData("range-bearing")]
    public async Task A_planar_sensor_sees_from_its_mount(string type)
    {
        var robot = await service.NewRobotAsync(steps: 1);
        await service.PutAsync($"{robot}/amendments/1", $$"""
            {"observations":[{"type":"{{type}}","landmark":1,"mount":[0.5,0,1.5707963267948966],
              "value":[2,0],"sigmas":[0.1,0.1]}]}
            """);

        AssertNear([1.5, 2], (await LandmarksAsync(robot)).Single()["position"], 1e-6);
        Assert.Matches(
            @"EDGE_SE2_XY 1 \d+ 0\.(5|49999)\d* (2|1\.99999)", (await service.GetAsync($"{robot}/graph.g2o")).Text);
    }

    [Fact]
    public async Task A_mounted_camera_triangulates_from_where_it_is()
    {
        // The robot drives along x. Its camera is 1 m up and looks to the left, so the image's x is the robot's and its
        // y is down.
        const string Sigmas = "[0.001,0.001,0.001,0.001,0.001,0.001]";
        var robot = await service.NewRobotAsync(body: $$$"""
            {"pose":[0,0,0,0,0,0,1],"sigmas":{{{Sigmas}}},"sensor":{"type":"pixel","sigmas":[1,1],
             "camera":{"fx":500,"fy":500,"cx":0,"cy":0}}
            }
            """);
        for (var step = 1; step <= 3; step++)
            await service.PutAsync($"{robot}/steps/{step}", $$"""
                {"motion":{"delta":[1,0,0,0,0,0,1],"sigmas":{{Sigmas}}},"observations":[{"type":"pixel","landmark":1,
                 "mount":[0,0,1,-0.7071067811865476,0,0,0.7071067811865476],"value":[{{100 * (2 - step)}},-200]}]}
                """);

        AssertNear([2, 5, 3], (await LandmarksAsync(robot)).Single()["position"], 1e-6);
    }

    [Theory]
    [InlineData("""{"type":"prior","mount":[1,0,0],"value":[20,11,1.5707963267948966],"sigmas":[0.1,0.1,0.1]}""")]
    [InlineData("""
        {"type":"position","mount":[1,0,0],"value":[20,11],"sigmas":[0.1,0.1]},
        {"type":"position","mount":[-1,0,0],"value":[20,9],"sigmas":[0.1,0.1]}
        """)]
    [InlineData("""
        {"type":"point","landmark":"a","value":[-10,17],"sigmas":[0.1,0.1]},
        {"type":"point","landmark":"b","value":[-6,20],"sigmas":[0.1,0.1]}
        """)]
    public async Task A_robot_that_was_carried_off_is_placed_from_what_it_measures(string observations)
    {
        var robot = await service.NewRobotAsync(body: """
            {"pose":[0,0,0],"sigmas":[0.001,0.001,0.001],"observations":[
              {"type":"point","landmark":"a","value":[3,0],"sigmas":[0.1,0.1]},
               {"type":"point","landmark":"b","value":[0,4],"sigmas":[0.1,0.1]}]}
            """);

        var answer = await service.PutAsync($"{robot}/steps/1", $$"""{"observations":[{{observations}}]}""");

        AssertNear([20, 10, double.Pi / 2], answer.Json["pose"], 1e-6);
    }

    [Fact]
    public async Task An_answer_counts_what_the_robust_loss_rejects_and_says_if_it_is_not_settled()
    {
        var robot = await service.NewRobotAsync(
            2, """{"pose":[0,0,0],"sigmas":[0.001,0.001,0.001],"robust":"dcs","settle":false}""");

        var answer = await service.PutAsync($"{robot}/amendments/1", """
            {"observations":[{"type":"position","value":[2,0],"sigmas":[0.1,0.1]},
              {"type":"position","value":[9,0],"sigmas":[0.1,0.1]}]}
            """);

        Assert.Equal((1, false), ((int)answer.Json["rejected"], (bool)answer.Json["settled"]));
        var metrics = (await service.GetAsync("metrics")).Text;
        Assert.Matches(@"rub_robust_factors_total\{.*verdict=""rejected""\} 1", metrics);
        Assert.Matches(@"rub_relinearizations_abandoned_total\S* 0", metrics);
    }

    private static void AssertNear(double[] expected, JsonNode actual, double tolerance)
    {
        Assert.Equal(expected.Length, actual.AsArray().Count);
        Assert.All(expected.Index(), entry => Assert.Equal(entry.Item, (double)actual[entry.Index], tolerance));
    }

    private async Task<JsonArray> LandmarksAsync(string robot) =>
        (await service.GetAsync($"{robot}/landmarks")).Json["landmarks"].AsArray();
}
