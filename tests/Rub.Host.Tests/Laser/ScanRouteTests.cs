using System.Text.Json.Nodes;
using Rub.Host.Api.Client;
using Rub.Host.Api.Contracts;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;
using Rub.Tests.Support;
using static Rub.Host.Tests.Support.Requests;

namespace Rub.Host.Tests.Laser;

public class ScanRouteTests(TestService service) : IClassFixture<TestService>
{
    private const string Beams = """ "angleMin":-1,"angleIncrement":0.5,"ranges":[1,null,2] """;

    private static readonly LaserDrive Drive = OfficeLog.Drive;
    private static readonly SlamLog Log = Drive.ToLog();

    [Fact]
    public async Task Scans_give_a_pose_for_every_step_closures_and_a_grid()
    {
        var json = await Cli.JsonAsync(
            "replay",
            TestData.InRepository("samples/office.clf"),
            "--relations",
            TestData.InRepository("samples/office.relations"),
            "--server",
            service.Url,
            "--id",
            "mapper",
            "--rate",
            "200");
        var image = await service.GetAsync("v1/robots/mapper/map.pgm");
        var small = await service.GetAsync("v1/robots/mapper/map.pgm?across=200");
        var graph = (await service.GetAsync("v1/robots/mapper/graph.g2o")).Text.Split('\n');

        Assert.InRange((double)json["relations"]["translation"], 0, 0.015);
        Assert.InRange((int)json["robust"]["accepted"], 1, int.MaxValue);
        Assert.InRange((int)json["reuse"]["kept"], 1, (int)json["scans"]["closures"]);
        Assert.Equal(Drive.Path.Count - 1 + (int)json["scans"]["closures"], (int)json["factors"]);
        Assert.InRange((int)json["retained"]["poses"], 1, Drive.Path.Count * 2 / 3);
        Assert.Equal("image/x-portable-graymap", image.Response.Content.Headers.ContentType.MediaType);
        var origin = image.Text.Split('\n')[1].Split(' ')[^2..];
        Assert.Contains(
            $"resolution: 0.05\norigin: [{origin[0]}, {origin[1]}, 0.0]",
            (await service.GetAsync("v1/robots/mapper/map.yaml")).Text);
        Assert.StartsWith("P5\n# resolution 0.2 ", small.Text);
        Assert.Equal(Drive.Path.Count, graph.Count(line => line.StartsWith("VERTEX_SE2", StringComparison.Ordinal)));
        Assert.Equal(
            Drive.Path.Count - 1 + (int)json["robust"]["accepted"],
            graph.Count(line => line.StartsWith("EDGE_SE2 ", StringComparison.Ordinal)));
    }

    [SkippableTheory]
    [InlineData("all")]
    [InlineData("map")]
    public async Task A_restart_keeps_the_grid_and_the_loop_is_still_closed(string retain)
    {
        LongTests.Require();
        await using var own = new TestService { Settings = { ["RUB_SNAPSHOT_STEPS"] = "70" } };
        await own.InitializeAsync();
        await own.PutAsync(
            "v1/robots/r",
            Body(FrameEncoder.Create(Log.Steps[0].Frame, new() { Retain = Math.Reuse.Retention.Parse(retain) }, null)));
        await SendAsync(own, "r", Log, 1..180);
        var before = await SavedMapAsync(own, "r");
        var status = (await own.GetAsync("v1/robots/r")).Text;

        await own.StopAsync();
        await own.InitializeAsync();

        var after = await SavedMapAsync(own, "r");
        Assert.Equal(status, (await own.GetAsync("v1/robots/r")).Text);
        Assert.Equal(before.SelectMany(scan => scan.Scan.Points), after.SelectMany(scan => scan.Scan.Points));
        Assert.All(
            before.Zip(after), pair => Assert.InRange(((Value)pair.First.Pose).DistanceTo(pair.Second.Pose), 0, 1e-3));
        await SendAsync(own, "r", Log, 180.., paced: true);
        var map = (await own.GetAsync("v1/robots/r/map?closures=true")).Json;
        Assert.Contains(map["closures"]["accepted"].AsArray(), pair => (double)pair[1] - (double)pair[0] > 150);
        // A motion spans a few tracked poses, and is no closure.
        Assert.DoesNotContain(map["closures"]["accepted"].AsArray(), pair => (double)pair[1] - (double)pair[0] < 10);
        Assert.InRange(map["poses"].AsArray().Zip(Drive.Path, (entry, truth) => Error(entry, truth)).Max(), 0, 0.08);
    }

    [Fact]
    public async Task A_robot_starts_from_another_ones_map_says_when_it_is_lost_and_outlives_that_one()
    {
        await using var own = new TestService();
        await own.InitializeAsync();
        await SendAsync(own, "surveyor", Log, ..);
        var drive = new LaserDrive([.. Drive.Path.Skip(100).Take(100)], Seed: 3);
        var created = await own.PutAsync("v1/robots/r", """{"map":"surveyor"}""");
        var plan = await own.PostAsync("v1/robots/r/plan", """{"goal":[1,1]}""");
        var answers = await SendAsync(own, "r", drive.ToLog(), 1..60, paced: true);

        await own.SendAsync(HttpMethod.Delete, "v1/robots/surveyor", null);
        await own.StopAsync();
        await own.InitializeAsync();
        answers.AddRange(await SendAsync(own, "r", drive.ToLog(), 60.., paced: true));

        Assert.Equal((201, true), (created.Status, (bool)created.Json["lost"]));
        Assert.Equal((422, "lost"), (plan.Status, plan.Code));
        Assert.InRange((double)created.Json["covariance"][0][0], 1e4, double.MaxValue);
        Assert.False((bool)(await own.GetAsync("v1/robots/r")).Json["lost"]);
        Assert.InRange(
            answers.Zip(drive.Path.Skip(1), (answer, truth) => (bool)answer["lost"] ? 0 : Error(answer, truth)).Max(),
            0,
            0.15);
        Assert.Equal(200, (await own.PutAsync("v1/robots/r", """{"map":"surveyor"}""")).Status);
        Assert.Equal("map", (string)(await own.PutAsync("v1/robots/other", """{"map":"surveyor"}""")).Json["field"]);
    }

    [Fact]
    public async Task A_robot_that_is_carried_while_it_maps_is_lost_and_is_found_after_a_restart()
    {
        const int Lifted = 100, SetDown = 106;
        var drive = new LaserDrive([.. Drive.Path.Take(SetDown), .. Drive.Path.Skip(10).Take(40)])
        {
            World = step => step is >= Lifted and < SetDown ? new([]) : Building.Office,
            Wheels = (step, moved) => step is >= Lifted and <= SetDown ? Pose2.Identity : moved,
        };
        var log = drive.ToLog();
        await using var own = new TestService();
        await own.InitializeAsync();
        var before = await SendAsync(own, "r", log, ..(SetDown + 1));

        await own.StopAsync();
        await own.InitializeAsync();
        var after = await SendAsync(own, "r", log, (SetDown + 1).., paced: true);

        Assert.False((bool)before[Lifted - 1]["lost"]);
        Assert.All(before.Skip(Lifted + 2), answer => Assert.True((bool)answer["lost"]));
        Assert.False((bool)after[^1]["lost"]);
        Assert.InRange(Error(after[^1], drive.Path[^1]), 0, 0.1);
        var health = (await own.GetAsync("v1/robots/r")).Json["health"].AsArray();
        Assert.Contains(health, entry => (string)entry["problem"] == "carried");
    }

    [Fact]
    public async Task A_refused_step_does_not_use_up_what_a_search_has_found()
    {
        await SendAsync(service, "short", Log, ..80);
        await service.PutAsync("v1/robots/clumsy", """{"map":"short"}""");
        var log = new LaserDrive([.. Drive.Path.Skip(5).Take(50)], Seed: 3).ToLog();

        for (var number = 1; number < log.Steps.Count; number++)
        {
            var body = FrameEncoder.Step(log.Steps[number].Frame, number, null);
            body.Observations.Add(new ObservationBody
            {
                Type = "point",
                Landmark = new() { Text = "auto-9-9" },
                Value = Vector.Of([1, 1]),
                Sigmas = Vector.Of([1, 1]),
            });
            await Task.Delay(40);
            Assert.Equal(422, (await service.PutAsync($"v1/robots/clumsy/steps/{number}", Body(body))).Status);
            await SendAsync(service, "clumsy", log, number..(number + 1));
        }

        Assert.False((bool)(await service.GetAsync("v1/robots/clumsy")).Json["lost"]);
    }

    [Fact]
    public async Task A_robot_without_odometry_may_send_its_first_scan_as_a_step_from_a_laser_that_is_upside_down()
    {
        var mount = new Pose2(0.2, 0.1, double.Pi / 2);
        var drive = new LaserDrive([.. Drive.Path.Take(30)])
        {
            Laser = new(2, -0.02, 0, 30, [.. new float[200]]) { Mount = mount },
        };
        var robot = await service.NewRobotAsync();
        JsonNode answer = null;

        foreach (var (number, reading) in drive.Readings().Index())
        {
            var scan = ScanCodec.Encode(reading.Scan with { AngleMin = -2, AngleIncrement = 0.02 });
            scan.Mount = Vector.Of([0.2, 0.1, 0.3, double.Sqrt(0.5), double.Sqrt(0.5), 0, 0]);
            answer = (await service.PutAsync($"{robot}/steps/{number + 1}", Body(new StepBody { Scan = scan }))).Json;
        }

        Assert.InRange(Error(answer, drive.Path[^1]), 0, 0.05);
    }

    [Fact]
    public async Task Two_slow_lasers_are_tracked_and_mapped()
    {
        var slow = new LaserDefects { SweepTime = 0.2 };
        var drive = new LaserDrive([.. Drive.Path.Take(20)])
            .With(new() { Laser = slow, SecondLaser = new(new(-0.3, 0, double.Pi)) { Defects = slow } });

        var answers = await SendAsync(service, "twins", drive.ToLog(), ..19);

        Assert.InRange(Error(answers[^1], drive.Path[18]), 0, 0.1);
        Assert.All(await SavedMapAsync(service, "twins"), posed => Assert.Equal(2, posed.Scan.Sweeps.Length));
    }

    [Fact]
    public void The_times_of_scans_and_the_wheels_path_go_over_the_wire()
    {
        var scan = new LaserScan(0, 0.5, 0, 9, [1, 2]) { TimeIncrement = 1e-3 };
        var sent = new Frame
        {
            Scans = [scan, scan with { TimeOffset = 0.03 }],
            OdometryPath = [new(0.1, new(1, 2, 3))],
        };
        var json = Body(FrameEncoder.Step(sent, 1, 5));

        var got = new Frame().WithScans(ApiJson.Read<StepBody>(System.Text.Encoding.UTF8.GetBytes(json)), Space.Planar);

        Assert.Equal([(1e-3, 0), (1e-3, 0.03)], got.Scans.Select(one => (one.TimeIncrement, one.TimeOffset)));
        Assert.Equal(sent.OdometryPath[0], Assert.Single(got.OdometryPath));
    }

    [Theory]
    [InlineData("\"scans\":[{" + Beams + "},{\"ranges\":[]}]", "scans[1].angleMin")]
    [InlineData("\"scans\":[{" + Beams + "}],\"scan\":{" + Beams + "}", "scans")]
    [InlineData("\"scan\":{" + Beams + ",\"timeIncrement\":250}", "scan.timeIncrement")]
    [InlineData("\"scan\":{" + Beams + "},\"odometryPath\":[[0,0,0,0]]", "odometryPath[0]")]
    public async Task Scans_and_times_that_cannot_be_used_are_refused_by_their_field(string keys, string field)
    {
        var refusal = await service.PutAsync($"{await service.NewRobotAsync()}/steps/1", "{" + keys + "}");

        Assert.Equal((422, field), (refusal.Status, (string)refusal.Json["field"]));
    }

    [Theory]
    [InlineData("""{"angleMin":0,"angleIncrement":0.1}""", "scan.ranges", "is required")]
    [InlineData("""{"angleMin":0,"ranges":[]}""", "scan.angleIncrement", "is required")]
    [InlineData("""{"angleMin":-90,"angleIncrement":0.1,"ranges":[1]}""", "scan.angleMin", "radians")]
    [InlineData("""{"angleMin":0,"angleIncrement":5,"ranges":[1,1,1]}""", "scan.angleIncrement", "radians")]
    [InlineData("""{"angleMin":0,"angleIncrement":0.1,"ranges":[1,"far"]}""", "scan.ranges", "null for no return")]
    [InlineData("{" + Beams + ""","rangeMin":5,"rangeMax":4}""", "scan.rangeMin", "must be from")]
    [InlineData("{" + Beams + ""","mount":[0,0,0,0,0.3,0,0.954]}""", "scan.mount", "must be level")]
    [InlineData("{" + Beams + ""","mount":[300,0,0]}""", "scan.mount", "within 20 m")]
    public async Task A_scan_that_cannot_be_used_is_refused_by_its_field(string scan, string field, string cause)
    {
        var robot = await service.NewRobotAsync();

        var refusal = await service.PutAsync($"{robot}/steps/1", $$"""{"scan":{{scan}}}""");

        Assert.Equal((422, field), (refusal.Status, (string)refusal.Json["field"]));
        Assert.Contains(cause, refusal.Text);
        Assert.Equal(200, (await service.PutAsync($"{robot}/steps/1", "{\"scan\":{" + Beams + "}}")).Status);
    }

    [Fact]
    public async Task What_needs_scans_or_a_plane_or_fewer_beams_is_refused()
    {
        var planar = await service.NewRobotAsync();
        var spatial = await service.NewRobotAsync(0, """{"pose":[0,0,0,0,0,0,1],"sigmas":[1,1,1,1,1,1]}""");
        var many =
            new ScanBody { AngleMin = 0, AngleIncrement = 1e-4, Ranges = new() { Items = { new float[20_001] } } };

        Assert.Equal(404, (await service.GetAsync($"{planar}/map.pgm")).Status);
        Assert.Contains(
            "the limit is 20000",
            (await service.PutAsync($"{planar}/steps/1", Body(new StepBody { Scan = many }))).Text);
        Assert.Contains("2D pose", (await service.PutAsync($"{spatial}/steps/1", "{\"scan\":{" + Beams + "}}")).Text);
        Assert.Equal("extend", (string)(await service.PutAsync("v1/robots/x", """{"extend":true}""")).Json["field"]);
        Assert.Contains(
            "has no scans", (await service.PutAsync("v1/robots/x", $$"""{"map":"{{planar.Split('/')[^1]}}"}""")).Text);
    }

    [SkippableFact]
    public async Task Kills_lose_no_scan()
    {
        LongTests.Require();
        using var folder = new TempFolder();

        var (poses, status) = await ScanKillRun.RunAsync(Log, kills: 2, folder.Path);

        Assert.Equal(Drive.Path.Count, status.Scans.Count);
        Assert.InRange(poses.Zip(Drive.Path, (pose, truth) => OfficeLog.Distance(truth, pose.X, pose.Y)).Max(), 0, 0.1);
    }

    private static double Error(JsonNode entry, Pose2 truth) =>
        OfficeLog.Distance(truth, (double)entry["pose"][0], (double)entry["pose"][1]);

    [Theory]
    [InlineData("true")]
    [InlineData("""{"pose":[9,0.2,0]}""")]
    public async Task A_robot_that_resumes_elsewhere_is_lost_until_it_is_found(string resume)
    {
        const int Stop = 80, Start = 30;
        var id = $"resumer-{resume.Length}";
        await SendAsync(service, id, Log, ..Stop);
        var scan = JsonNode.Parse(Body(FrameEncoder.Step(Log.Steps[Start].Frame, Stop, null)))["scan"].ToJsonString();
        var client = new RobotClient(service.Http, id);

        var first = await service.PutAsync(
            $"v1/robots/{id}/steps/{Stop}", $$"""{"resume":{{resume}},"scan":{{scan}}}""");
        List<JsonNode> answers = [first.Json];
        for (var step = 1; step < Stop - Start && (bool)answers[^1]["lost"]; step++)
        {
            var next = Log.Steps[Start + step] with { Time = null };
            answers.Add(JsonNode.Parse(ApiJson.Write(await KillRun.SendAsync(client, next, Stop + step))));
            await Task.Delay(40);
        }

        Assert.True(resume != "true" || (bool)first.Json["lost"]);
        Assert.False((bool)answers[^1]["lost"]);
        Assert.InRange(Error(answers[^1], Drive.Path[Start + answers.Count - 1]), 0, 0.15);
    }

    [Fact]
    public async Task A_robot_without_scans_cannot_resume()
    {
        var answer = await service.PutAsync($"{await service.NewRobotAsync()}/steps/1", """{"resume":true}""");

        Assert.Equal(422, answer.Status);
        Assert.Contains("is for a robot with scans", answer.Text);
    }

    /// <param name="paced">Leaves time for searches, as a real robot does.</param>
    private static async Task<List<JsonNode>> SendAsync(
        TestService to, string id, SlamLog log, Range steps, bool paced = false)
    {
        var client = new RobotClient(to.Http, id);
        var (first, count) = steps.GetOffsetAndLength(log.Steps.Count);
        List<JsonNode> answers = [];
        for (var number = first; number < first + count; number++)
        {
            answers.Add(JsonNode.Parse(ApiJson.Write(await KillRun.SendAsync(client, log.Steps[number], number))));
            await Task.Delay(paced ? 40 : 0);
        }
        return answers;
    }

    private static async Task<IReadOnlyList<Perception.Mapping.PosedScan>> SavedMapAsync(TestService from, string id) =>
        MapFile.Read(await from.Http.GetStreamAsync($"v1/robots/{id}/map.rub"), id).Scans;
}
