using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;
using Rub.Tests.Support;
using static Rub.Host.Tests.Support.Requests;

namespace Rub.Host.Tests.Navigation;

public class NavigationRouteTests(TestService service) : IClassFixture<TestService>
{
    private const string Fix = """{"type":"gnss","value":[48.1,11.5,500],"sigmas":[1,1,2]""";
    private const string AtRest = """ "imu":[[0.1,0,0,0,0,0,9.81],[0.2,0,0,0,0,0,9.81]] """;

    private static readonly InertialScenario Drive = new(SimulatedPaths.Drive(seed: 1).AfterRest(3), Seconds: 25)
    {
        ImuRate = 20,
        WheelSigmas = new(0.03, 0.02, 0.01),
        FixInterval = 0.7,
        Beacons = new Dictionary<string, Point3> { ["a"] = new(30, 5, 0), ["b"] = new(-5, 8, 0) }
            .ToImmutableSortedDictionary(),
        Surveyed = ["a"],
        RangeInterval = 0.33,
    };

    [Fact]
    public async Task A_folder_that_is_sent_to_a_service_ends_as_it_does_in_a_replay()
    {
        string[] replay =
        [
            "replay",
            TestData.InRepository("samples/flight"),
            "--groundtruth",
            TestData.InRepository("samples/flight/groundtruth.tum"),
        ];

        var sent = await Cli.JsonAsync([.. replay, "--server", service.Url, "--id", "flier"]);

        var status = (await service.GetAsync("v1/robots/flier")).Json;
        var track = (await service.GetAsync(
            "v1/robots/flier/trajectory.geojson")).Json["features"][0]["geometry"]["coordinates"];
        var truth = OutingFolder.Sample.VelocityAt(OutingFolder.Sample.Seconds);
        var local = await Cli.JsonAsync(replay);
        Assert.Equal((double)local["error"]["rmse"], (double)sent["error"]["rmse"], 0.005);
        Assert.Equal((int)local["factors"], (int)sent["factors"]);
        Assert.Equal((double)local["calibration"][0]["value"], (double)sent["calibration"][0]["value"], 0.002);
        Assert.All(Enumerable.Range(0, 3), axis => Assert.Equal(truth[axis], (double)status["velocity"][axis], 0.3));
        Assert.Equal((double)status["geodetic"][0], (double)track.AsArray()[^1][1], 1e-7);
        Assert.Equal(OutingFolder.Datum.Latitude, (double)status["navigation"]["datum"][0]);
    }

    [SkippableTheory]
    [InlineData("flight", "all")]
    [InlineData("flight", "10")]
    [InlineData("gyro", "10")]
    [InlineData("mounted", "all")]
    public async Task A_robot_that_is_restarted_and_moved_by_an_archive_answers_as_one_that_is_not(
        string kind, string retain)
    {
        LongTests.Require();
        var outing = kind == "flight"
            ? OutingFolder.Sample
            : Drive with { Imu = new() { Mount = kind == "gyro" ? null : Pose3.Identity } };
        var log = outing.ToLog();
        var create = Body(FrameEncoder.Create(
            log.Steps[0].Frame, new() { Retain = Retention.Parse(retain) }, log.Steps[0].Time, log.Rig));
        await using TestService first = new() { Settings = { ["RUB_SNAPSHOT_STEPS"] = "7" } }, second = new();
        await first.InitializeAsync();
        var steady = await service.NewRobotAsync(0, create);
        await first.PutAsync("v1/robots/r", create);

        await CompareAsync(first, 1, 10);
        await first.StopAsync();
        await first.InitializeAsync();
        await CompareAsync(first, 10, 40);
        await Cli.JsonAsync("export", "r", "--data", first.Folder, "--out", Path.Join(first.Folder, "r.rub"));
        await Cli.JsonAsync("import", Path.Join(first.Folder, "r.rub"), "--data", second.Folder);
        await second.InitializeAsync();
        await CompareAsync(second, 40, log.Steps.Count);

        var end = await second.GetAsync("v1/robots/r");
        Assert.All(
            (await service.GetAsync(steady)).Numbers("pose").Zip(end.Numbers("pose")),
            pair => Assert.Equal(pair.First, pair.Second, 0.01));
        Assert.Equal(outing.Path(log.Steps[^1].Time.Value).Position.X, end.Numbers("pose")[0], 0.3);

        async Task CompareAsync(TestService other, int from, int to)
        {
            for (var number = from; number < to; number++)
            {
                var body = StepOf(log, number);
                var expected = await service.PutAsync($"{steady}/steps/{number}", body);
                AssertSamePlace(expected, await other.PutAsync($"v1/robots/r/steps/{number}", body));
            }
        }
    }

    [Fact]
    public async Task A_plan_or_other_samples_than_those_that_come_change_no_answer()
    {
        var log = (OutingFolder.Sample with { Seconds = 14 }).ToLog();
        var create = Body(FrameEncoder.Create(log.Steps[0].Frame, new(), log.Steps[0].Time, log.Rig));
        var plain = await service.NewRobotAsync(0, create);
        var misled = await service.NewRobotAsync(0, create);

        for (var number = 1; number < log.Steps.Count; number++)
        {
            var (route, body) = (number % 3) switch
            {
                0 => ("plan", """{"goal":[9,9,0],"horizon":1}"""),
                1 => ("intent", """{"action":[1,0,0,0,0,0,1]}"""),
                _ => ("intent", $$"""{"imu":[[{{number}},0,0,1,1,0,9.8]]}"""),
            };
            Assert.Equal(200, (await service.PostAsync($"{misled}/{route}", body)).Status);
            var expected = await service.PutAsync($"{plain}/steps/{number}", StepOf(log, number));
            AssertSamePlace(expected, await service.PutAsync($"{misled}/steps/{number}", StepOf(log, number)));
        }
    }

    [Fact]
    public async Task The_first_fix_is_the_datum_even_if_it_comes_late_and_a_restart_keeps_it()
    {
        await using var own = new TestService();
        await own.InitializeAsync();
        var robot = await own.NewRobotAsync(0, """{"imu":{},"time":0}""");
        var unplaced = await own.PutAsync($"{robot}/steps/1", $"{{{AtRest}}}");

        var placed = await own.PutAsync(
            $"{robot}/steps/2", """{"imu":[[0.3,0,0,0,0,0,9.81]],"observations":[""" + Fix + ""","time":0.15}]}""");
        await own.StopAsync();
        await own.InitializeAsync();

        Assert.InRange((double)unplaced.Json["covariance"][0][0], 1e6, double.MaxValue);
        Assert.Equal(48.1, placed.Numbers("geodetic")[0], 1e-6);
        Assert.InRange((double)placed.Json["covariance"][5][5], 1, 10);
        Assert.Equal((3, 6), (placed.Numbers("velocity").Length, placed.Numbers("bias").Length));
        Assert.True(JsonNode.DeepEquals(
            JsonNode.Parse("[48.1,11.5,500]"), (await own.GetAsync(robot)).Json["navigation"]["datum"]));
    }

    [Theory]
    [InlineData("""{"imu":[[0.1,0,0,0,0,0]]}""", "imu[0]")]
    [InlineData("""{"imu":[[0.1,0,9000,0,0,0,9.8]]}""", "no gyro reads")]
    [InlineData("""{"imu":[[0.1,0,0,0,0,0,1]]}""", "is in g")]
    [InlineData("""{"imu":[[0.1,0,0,0,0,0,0.02]]}""", "gravity has been removed")]
    [InlineData("""{"imu":[[10,0,0,0,0,0,9.8],[20,0,0,0,0,0,9.8],[30,0,0,0,0,0,9.8]]}""", "milliseconds")]
    [InlineData("""{"imu":[[0.2,0,0,0,0,0,9.8],[0.1,0,0,0,0,0,9.8]]}""", "not after")]
    [InlineData(
        "{" + AtRest + ""","observations":[{"type":"gnss","value":[11.5,48.1,500],"sigmas":[1,1,2]}]}""", "swapped")]
    [InlineData("{" + AtRest + ""","observations":[""" + Fix + ""","time":99}]}""", "observations[0].time")]
    [InlineData(
        "{" + AtRest + ""","observations":[{"type":"range","value":[3],"sigmas":[1]}]}""", "observations[0].landmark")]
    [InlineData("{}", "imu")]
    public async Task A_mistake_is_named_and_leaves_no_trace(string step, string cause)
    {
        var robot = await service.NewRobotAsync(0, """{"imu":{},"time":0,"datum":[48.1,11.5,500]}""");

        var refusal = await service.PutAsync($"{robot}/steps/1", step);

        Assert.Equal(422, refusal.Status);
        Assert.Contains(cause, refusal.Text);
        Assert.Equal(200, (await service.PutAsync($"{robot}/steps/1", $"{{{AtRest}}}")).Status);
    }

    /// <summary>
    /// Either robot may have settled its map while it waited for the other, which moves it by a small part of a sigma.
    /// </summary>
    private static void AssertSamePlace(Answer expected, Answer actual)
    {
        Assert.True(actual.Status == 200, actual.Text);
        var sigma = double.Sqrt((double)expected.Json["covariance"][0][0]);
        Assert.All(
            [0, 1], axis => Assert.Equal(expected.Numbers("pose")[axis], actual.Numbers("pose")[axis], sigma / 2));
    }

    private static string StepOf(SlamLog log, int number) =>
        Body(FrameEncoder.Step(log.Steps[number].Frame, number, log.Steps[number].Time, log.Space));
}
