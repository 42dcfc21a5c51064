using System.Text.Json;
using System.Text.Json.Nodes;
using Rub.Actors.Tests;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Sites;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;
using static Rub.Host.Tests.Service.Support.ExploringClient;

namespace Rub.Host.Tests.Service;

public class ExploreRouteTests(TestService service) : IClassFixture<TestService>
{
    private const string Explore = """{"explore":true}""";

    [Theory]
    [InlineData("all")]
    [InlineData("map")]
    public async Task A_robot_is_given_goals_until_it_has_seen_the_floor(string retain)
    {
        var robot = await CreateAsync(service, new() { ["retain"] = retain });

        var last = await robot.ExploreAsync();

        AssertHasSeenAll(last);
        Assert.Null(last["goal"]);
        Assert.All(robot.Plans[..^1], plan => Assert.Equal(2, plan["goal"].AsArray().Count));
        Assert.True((bool)robot.Plans[0]["exploration"]["chosen"]);
        Assert.NotEmpty(robot.Plans[0]["exploration"]["frontiers"].AsArray());
        // Otherwise the tests of a zone and of a boundary would prove nothing.
        Assert.Contains(robot.PlannedPoints, ThreeRooms.IsInNotch);
    }

    [Fact]
    public async Task The_progress_has_the_newest_plan_and_the_area_by_the_distance_driven()
    {
        var robot = await CreateAsync(service);
        var route = $"{robot.Route}/exploration";
        Assert.Equal("""{"coverage":[]}""", (await service.GetAsync(route)).Text.Trim());

        var last = await robot.ExploreAsync();
        var progress = (await service.GetAsync(route)).Json;

        var curve = progress["coverage"].AsArray().Select(PointOf).ToList();
        var driven = robot.TruePath.Zip(robot.TruePath.Skip(1), (from, to) => (to - from).Length).Sum();
        Assert.True((bool)progress["done"]);
        Assert.True(JsonNode.DeepEquals(last["exploration"], progress["exploration"]));
        Assert.Equal(new(0, SeenArea(robot.Plans[0])), curve[0]);
        Assert.Equal(SeenArea(last), curve[^1].Y);
        Assert.Equal(1, curve[^1].X / driven, 0.05);
        Assert.Equal(404, (await service.GetAsync("v1/robots/nobody/exploration")).Status);
    }

    [Fact]
    public async Task A_restart_does_not_make_a_robot_forget_what_it_has_seen()
    {
        await using var own = new TestService();
        await own.InitializeAsync();
        var robot = await CreateAsync(own);
        await robot.ExploreAsync(until: _ => robot.TruePath.Last().X > 4.5);

        await RestartAsync();
        var next = await robot.PlanAsync();
        Assert.False((bool)next["done"]);
        // It is in the second room, from where most of the first cannot be seen.
        var frontiers = next["exploration"]["frontiers"].AsArray().Select(frontier => PointOf(frontier["position"]));
        Assert.All(frontiers, frontier => Assert.InRange(frontier.X, 4, 12));
        Assert.InRange(SeenArea(next), SeenArea(robot.Plans[0]) + 1, ThreeRooms.Area);
        AssertHasSeenAll(await robot.ExploreAsync());

        await RestartAsync();
        AssertHasSeenAll(await robot.PlanAsync());

        async Task RestartAsync()
        {
            await own.StopAsync();
            await own.InitializeAsync();
        }
    }

    [Fact]
    public async Task In_a_site_a_robot_explores_round_a_keep_out_zone()
    {
        var site = await service.NewSiteAsync();
        await service.PutAsync(
            $"v1/sites/{site}/zones/notch", """{"kind":"keep-out","polygon":[[2,-1],[2.8,-1],[2.8,2.4],[2,2.4]]}""");
        var robot = await CreateAsync(service, new() { ["site"] = site });

        AssertHasSeenAll(await robot.ExploreAsync());

        Assert.DoesNotContain(robot.PlannedPoints.Concat(robot.TruePath), ThreeRooms.IsInNotch);
    }

    [Fact]
    public async Task No_goal_and_no_path_leaves_the_boundary()
    {
        var robot = await CreateAsync(service);
        var boundary = ThreeRooms.Boundary.Select(corner => (double[])[corner.X, corner.Y]);
        robot.PlanBody = JsonSerializer.Serialize(new { explore = true, boundary });

        var last = await robot.ExploreAsync();

        Assert.DoesNotContain(robot.PlannedPoints.Concat(robot.TruePath), point => !ThreeRooms.IsInBoundary(point));
        Assert.InRange(SeenArea(last), SeenArea(robot.Plans[0]) + 1, 0.9 * ThreeRooms.Area);
    }

    [Fact]
    public async Task A_goal_that_is_given_up_is_counted_and_not_chosen_again()
    {
        var robot = await CreateAsync(service);
        var first = await robot.PlanAsync();

        robot.PlanBody = """{"explore":true,"giveUp":true}""";
        var second = await robot.PlanAsync();

        Assert.Equal(1, (int)second["exploration"]["goalsGivenUp"]);
        Assert.False(JsonNode.DeepEquals(first["goal"], second["goal"]));
    }

    [Theory]
    [InlineData("""{"explore":true,"goal":[3,3]}""", "explore", "give goal or explore")]
    [InlineData("""{"explore":false}""", "goal", "is required")]
    [InlineData("""{"explore":true,"candidates":[[[1,0,0]]]}""", "candidates", "for a plan with a goal")]
    [InlineData("""{"explore":true,"rule":"best"}""", "rule", "belief, nearest")]
    [InlineData("""{"explore":true,"boundary":[]}""", "boundary", "corners, not 0")]
    [InlineData("""{"explore":true,"boundary":[[0,0],[1,1],[2,2]]}""", "boundary", "on one line")]
    [InlineData("""{"explore":true,"boundary":[[0,0],[4,0,1],[4,4]]}""", "boundary[1]", "must have 2 numbers")]
    [InlineData("""{"goal":[3,3],"boundary":[[0,0],[4,0],[4,4]]}""", "boundary", "for a plan with explore")]
    [InlineData("""{"goal":[3,3],"rule":"nearest"}""", "rule", "for a plan with explore")]
    [InlineData("""{"goal":[3,3],"giveUp":true}""", "giveUp", "for a plan with explore")]
    public async Task A_field_that_cannot_be_used_is_named(string body, string field, string words) =>
        await AssertRefusedAsync((await CreateAsync(service)).Route, body, "invalid-field", field, words);

    [Fact]
    public async Task A_robot_without_scans_cannot_explore() =>
        await AssertRefusedAsync(await service.NewRobotAsync(), Explore, "invalid-field", "explore", "had a scan");

    [Fact]
    public async Task A_robot_with_a_lag_cannot_explore()
    {
        var robot = await CreateAsync(service, new() { ["retain"] = 50 });

        await AssertRefusedAsync(robot.Route, Explore, "invalid-field", "explore", "keep what it sees");
    }

    [Fact]
    public async Task A_robot_that_is_lost_cannot_explore()
    {
        var robot = await CreateAsync(service);
        await robot.ResumeAsync();

        await AssertRefusedAsync(robot.Route, Explore, "lost", "explore", "the robot is lost");
        await AssertRefusedAsync(robot.Route, """{"goal":[3,3]}""", "lost", "goal", "the robot is lost");
    }

    [Fact]
    public async Task A_robot_outside_the_boundary_has_no_way()
    {
        const string Body = """{"explore":true,"boundary":[[9,0],[12,0],[12,4]]}""";

        await AssertRefusedAsync((await CreateAsync(service)).Route, Body, "no-way", "explore", "outside the boundary");
    }

    [Theory]
    [InlineData("belief")]
    [InlineData("nearest")]
    public async Task A_simulation_explores_through_the_service(string rule)
    {
        using var folder = new TempFolder();
        var shades = ThreeRooms.IsFree.Chunk(ThreeRooms.Columns).Reverse()
            .SelectMany(row => row.Select(isFree => (byte)(isFree ? 254 : 0)));
        folder.Write("rooms.pgm", [.. "P5 120 40 255\n"u8, .. shades]);
        folder.Write(
            "rooms.yaml",
            "image: rooms.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.2");
        var scenario = folder.Write("rooms.json", ThreeRooms.Json);

        var json = await Cli.JsonAsync("simulate", scenario, "--explore", rule, "--server", service.Url, "--id", rule);

        Assert.Equal((true, 0), ((bool)json["explored"]["stopped"], (int)json["collisions"]));
        Assert.InRange((double)json["explored"]["coverage"], 0.95, 1);
        AssertHasSeenAll((await service.GetAsync($"v1/robots/{rule}/exploration")).Json);
    }

    private static void AssertHasSeenAll(JsonNode plan)
    {
        Assert.True((bool)plan["done"]);
        Assert.InRange(SeenArea(plan) / ThreeRooms.Area, 0.9, 1.1);
    }

    private async Task AssertRefusedAsync(string robot, string body, string code, string field, string words)
    {
        var refusal = await service.PostAsync($"{robot}/plan", body);
        Assert.Equal((422, code, field), (refusal.Status, refusal.Code, (string)refusal.Json["field"]));
        Assert.Contains(words, (string)refusal.Json["detail"]);
    }
}
