using System.Globalization;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Laser;

public sealed class BuildingTests(TestService service) : IClassFixture<TestService>, IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public async Task The_robot_reaches_every_target_of_the_building_untouched_and_its_map_is_a_floor_plan()
    {
        var json = await Cli.JsonAsync("simulate", "building", "--seed", "4", "--out", folder["out"]);

        AssertReachesAll(json, 6);
        Assert.Equal((int)json["steps"] - 1, (int)json["reuse"]["cacheHits"]);
        Assert.InRange((double)json["reuse"]["kept"] / (int)json["scans"]["closures"], 0.8, 1);
        Assert.InRange((int)json["reuse"]["repaired"], 1, (int)json["reuse"]["kept"]);
        Assert.Contains("data:image/png", File.ReadAllText(folder["out/report.html"]));

        var again = folder.Write(
            "out/again.json", """{"floorPlan": "map.yaml", "start": [2, 3, 0], "targets": [[6, 6.7]]}""");
        AssertReachesAll(await Cli.JsonAsync("simulate", again), 1);
        var overwriting = await Cli.RunAsync("simulate", again, "--out", folder["out"]);
        Assert.Equal(2, overwriting.Code);
        Assert.Contains("map.yaml", overwriting.Error);
        var other = await Cli.RunAsync("simulate", "--steps", "2", "--out", folder["out"]);
        Assert.Contains("map.pgm: warning: left from an earlier run", other.Error);
    }

    [Fact]
    public async Task The_robot_keeps_its_limit_along_the_wall_and_breaks_it_across_the_hall_without_the_cost()
    {
        var heedful = await Cli.JsonAsync("simulate", "hall", "--out", folder["wall"]);
        var heedless = await Cli.JsonAsync("simulate", "hall", "--no-uncertainty-cost", "--out", folder["hall"]);

        AssertReachesAll(heedful, 1);
        Assert.InRange((double)heedful["maxPositionSigma"], 0, (double)heedful["sigmaLimit"]);
        Assert.InRange(FurthestFromWalls("wall"), 0, 7);
        Assert.InRange((double)heedless["maxPositionSigma"], 3 * (double)heedless["sigmaLimit"], 100);
        Assert.InRange(FurthestFromWalls("hall"), 19, 20);

        double FurthestFromWalls(string run) =>
            File.ReadLines(folder[$"{run}/trajectory.tum"]).Where(line => line[0] != '#')
                .Select(
                    line => Array.ConvertAll(line.Split(' '), word => double.Parse(word, CultureInfo.InvariantCulture)))
                .Max(pose => ((double[])[pose[1], 44 - pose[1], pose[2], 40 - pose[2]]).Min());
    }

    [Fact]
    public async Task The_robot_explores_the_building_and_its_report_shows_the_coverage()
    {
        var json = await Cli.JsonAsync("simulate", "building", "--explore", "belief", "--out", folder["out"]);

        var explored = json["explored"];
        Assert.True((bool)explored["stopped"]);
        Assert.InRange((double)explored["coverage"], 0.99, 1);
        Assert.InRange((double)explored["to99"], (double)explored["to90"], (double)explored["inAll"]);
        Assert.InRange((double)explored["worstError"], 0, 0.2);
        Assert.Equal(0, (int)json["collisions"]);
        Assert.Contains("Coverage against distance", File.ReadAllText(folder["out/report.html"]));
    }

    [Fact]
    public async Task A_run_that_is_cut_short_says_that_it_did_not_stop_and_landmarks_cannot_be_explored()
    {
        var json = await Cli.JsonAsync("simulate", "building", "--explore", "nearest", "--steps", "20");
        var refused = await Cli.RunAsync("simulate", "--explore", "belief");

        Assert.False((bool)json["explored"]["stopped"]);
        Assert.Null(json["explored"]["to90"]);
        Assert.Equal(2, refused.Code);
        Assert.Contains("floorPlan", refused.Error);
    }

    [SkippableFact]
    public async Task The_robot_finds_its_way_in_the_floor_plan_of_the_Intel_lab()
    {
        LongTests.Require();
        await Cli.JsonAsync("replay", TestData.Public("laser/intel.clf.bz2"), "--out", folder["intel"]);
        var scenario = folder.Write("lab.json", """
            { "floorPlan": "intel/map.yaml",
              "targets": [[12.7, -10], [4.3, 3.2], [-6, -18.7], [-7.3, 2.8], [15.3, -13.5], [0, 0]] }
            """);

        // With this seed the robot looks into a slot that is 0.75 m wide, and must get out again.
        AssertReachesAll(await Cli.JsonAsync("simulate", scenario, "--seed", "1"), 6);
    }

    [Fact]
    public async Task Over_HTTP_a_target_in_a_cupboard_is_reported_and_the_next_is_reached()
    {
        var plan = TestData.InRepository("src/Rub.Perception/Simulation/Scenarios/building.yaml");
        var scenario = new JsonObject
        {
            ["floorPlan"] = plan,
            ["start"] = new JsonArray(2, 3, 0),
            ["targets"] = new JsonArray(new JsonArray(4.4, 2.8), new JsonArray(4, 6.7)),
        };

        var run = await Cli.RunAsync(
            "simulate", folder.Write("s.json", scenario.ToJsonString()), "--server", service.Url, "--json");

        Assert.Equal(
            (1, 1, 0),
            ((int)run.Json["targetsReached"], (int)run.Json["targetsUnreachable"], (int)run.Json["collisions"]));
        Assert.Contains("target 1 cannot be reached", run.Error);
    }

    [Fact]
    public async Task A_plan_has_the_way_round_the_walls_or_is_refused_with_422()
    {
        var drive =
            OfficeLog.Drive with { Laser = new(-double.Pi * 1.5, double.Tau / 360, 0, 30, [.. new float[360]]) };
        foreach (var (number, step) in drive.ToLog().Steps.Index())
            await KillRun.SendAsync(new(service.Http, "porter"), step, number);

        var plan = (await PlanAsync("""{"goal":[8,10]}""")).Json;
        double[][] path =
            [.. plan["path"].AsArray().Select(point => point.AsArray().Select(number => (double)number).ToArray())];
        Assert.InRange(OfficeLog.Distance(OfficeLog.Drive.Path[^1], path[0][0], path[0][1]), 0, 0.2);
        Assert.Equal([8, 10], path[^1]);
        Assert.InRange(path.Min(point => point[0]), -1.75, 1.25);
        Assert.InRange(plan["candidates"].AsArray().Count, 2, 5);
        Assert.All(plan["candidates"].AsArray(), one => Assert.InRange((double)one["collisionChance"], 0, 0.05));

        foreach (var body in (string[])["""{"goal":[10,4]}""", """{"goal":[8,10],"radius":1.2,"stepLength":2}"""])
        {
            var refusal = await PlanAsync(body);
            Assert.Equal((422, "no-way", "goal"), (refusal.Status, refusal.Code, (string)refusal.Json["field"]));
            Assert.StartsWith("there is no way to the goal", (string)refusal.Json["detail"]);
        }
        Assert.Equal("radius", (string)(await PlanAsync("""{"goal":[8,10],"radius":3}""")).Json["field"]);

        // The wall on the robot's left is 1.2 m away.
        var scan = (await service.GetAsync("v1/robots/porter/scan")).Json;
        Assert.Equal(OfficeLog.Drive.Path.Count - 1, (int)scan["step"]);
        Assert.Equal(1.2, (double)scan["points"].AsArray()[0][1], 0.05);

        Task<Answer> PlanAsync(string body) => service.PostAsync("v1/robots/porter/plan", body);
    }

    [Fact]
    public async Task A_robot_without_scans_has_no_path_and_an_empty_scan()
    {
        var robot = await service.NewRobotAsync();

        Assert.Null((await service.PostAsync($"{robot}/plan", """{"goal":[8,10]}""")).Json["path"]);
        Assert.Empty((await service.GetAsync($"{robot}/scan")).Json["points"].AsArray());
    }

    [Theory]
    [InlineData("--planner", "discrete")]
    [InlineData("--samples", "5")]
    public async Task A_flag_of_the_landmark_planners_is_refused_among_walls(string flag, string value) =>
        Assert.Contains(
            "leave out --planner and --samples", (await Cli.RunAsync("simulate", "building", flag, value)).Error);

    public void Dispose() => folder.Dispose();

    private static void AssertReachesAll(JsonObject json, int targets)
    {
        Assert.Equal((targets, 0), ((int)json["targetsReached"], (int)json["collisions"]));
        Assert.InRange((double)json["maxTargetMiss"], 0, 1);
    }
}
