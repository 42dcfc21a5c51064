using System.Text.Json;
using System.Text.Json.Nodes;
using MathNet.Numerics.Distributions;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

/// <summary>A robot with range and bearing that ends each step 12 cm from where it meant to.</summary>
public class GrowingNoiseTests(TestService service) : IClassFixture<TestService>
{
    private const int Steps = 40;
    private const double MaxRange = 10;

    private static readonly double[] Sigmas = [0.02, 0.01], PerMetre = [0.02, 0], MotionSigmas = [0.1, 0.05, 0.01];
    private static readonly Pose2 Intent = new(0.5, 0, 0.05);

    [Theory]
    [InlineData(false, true)]
    [InlineData(true, true)]
    [InlineData(true, false)]
    public async Task Most_factors_are_kept_and_the_answer_is_that_of_sigmas_given_with_each(bool grows, bool hasView)
    {
        var id = $"{grows}-{hasView}";
        await CreateAsync(service, id, grows, hasView);
        await CreateAsync(service, $"{id}-told", grows: false, hasView);

        var answers = await DriveAsync(service, id, 1..Steps, grows, intends: true);
        var told = await DriveAsync(service, $"{id}-told", 1..Steps, grows, intends: false, statesSigmas: true);

        double kept = answers.Sum(one => (int)one["update"]["kept"]);
        Assert.InRange(kept / (kept + answers.Sum(one => (int)one["update"]["added"])), 0.7, 1);
        foreach (var (answer, other) in answers.Zip(told))
        {
            var sigma = double.Sqrt((double)other["covariance"][0][0]);
            Assert.True((bool)answer["settled"]);
            Assert.Equal((double)other["pose"][0], (double)answer["pose"][0], 0.15 * sigma);
            Assert.Equal(sigma, double.Sqrt((double)answer["covariance"][0][0]), 0.05 * sigma);
        }
    }

    [Fact]
    public async Task Without_an_intent_it_is_exactly_that_also_after_a_restart()
    {
        await using var own = new TestService();
        await own.InitializeAsync();
        await CreateAsync(own, "grows", grows: true, hasView: true);
        await CreateAsync(own, "told", grows: false, hasView: true);
        await DriveAsync(own, "grows", 1..10, grows: true, intends: false);
        await own.StopAsync();
        await own.InitializeAsync();

        var answer = (await DriveAsync(own, "grows", 10..20, grows: true, intends: false))[^1];

        var told = (await DriveAsync(own, "told", 1..20, grows: true, intends: false, statesSigmas: true))[^1];
        RecordedExchange.AssertSame(told["pose"], answer["pose"], 1e-9);
        RecordedExchange.AssertSame(told["covariance"], answer["covariance"], 1e-9);
    }

    [Theory]
    [InlineData(""" "type":"range-bearing","sigmas":[1,1],"sigmasPerMetre":[0.1] """, "sensor.sigmasPerMetre")]
    [InlineData(""" "type":"range-bearing","sigmas":[1,1],"sigmasPerMetre":[0,-1] """, "sensor.sigmasPerMetre[1]")]
    [InlineData(""" "type":"point","covariance":[[1,0],[0,1]],"sigmasPerMetre":[0,0] """, "sensor.sigmasPerMetre")]
    public async Task Growth_that_cannot_be_used_is_named(string sensor, string field)
    {
        var answer = await service.PutAsync(
            "v1/robots/refused", $$"""{"pose":[0,0,0],"sigmas":[1,1,1],"sensor":{ {{sensor}} } }""");

        Assert.Equal((422, field), (answer.Status, (string)answer.Json["field"]));
    }

    [Fact]
    public async Task A_scenario_has_it_too_here_and_through_a_service()
    {
        using var folder = new TempFolder();
        var scenario = folder.Write("growing.json", """
            {"targets": [[30, 0]], "fields": [{"centre": [15, 0], "size": [40, 16], "count": 80}],
             "sensor": {"sigmas": [0.02, 0.01], "sigmasPerMetre": [0.02, 0]}}
            """);

        var here = await Cli.JsonAsync("simulate", scenario);
        var served = await Cli.JsonAsync("simulate", scenario, "--server", service.Url, "--id", "simulated");

        foreach (var reuse in new[] { here["reuse"], served["reuse"] })
        {
            Assert.InRange((double)reuse["kept"] / ((int)reuse["kept"] + (int)reuse["added"]), 0.7, 1);
            Assert.Equal((int)here["steps"] - 1, (int)reuse["repaired"], 2.0);
        }
    }

    private static async Task CreateAsync(TestService to, string id, bool grows, bool hasView)
    {
        var sensor = new JsonObject { ["type"] = "range-bearing", ["sigmas"] = JsonSerializer.SerializeToNode(Sigmas) };
        if (grows)
            sensor["sigmasPerMetre"] = JsonSerializer.SerializeToNode(PerMetre);
        if (hasView)
            sensor["maxRange"] = MaxRange;
        var motionNoise = new { sigmas = MotionSigmas };
        var body = new { pose = new double[3], sigmas = MotionSigmas, motionNoise, sensor };
        var answer = await to.PutAsync($"v1/robots/{id}", JsonSerializer.Serialize(body));
        Assert.True(answer.Status < 300, answer.Text);
    }

    private static async Task<List<JsonNode>> DriveAsync(
        TestService to, string id, Range steps, bool grows, bool intends, bool statesSigmas = false)
    {
        var random = new Random(1);
        Point2[] landmarks =
            [.. Enumerable.Range(0, 60).Select(_ => new Point2(Around(5), Around(10)))];
        var pose = Pose2.Identity;
        List<JsonNode> answers = [];
        for (var step = 1; step < steps.End.Value; step++)
        {
            var (sin, cos) = double.SinCos(double.Tau * random.NextDouble());
            var moved = Intent * new Pose2(0.12 * cos, 0.12 * sin, 0);
            pose *= moved;
            var body = new JsonObject
            {
                ["motion"] = new JsonObject { ["delta"] = Numbers(((Value)moved).ToArray()) },
                ["observations"] = new JsonArray([.. landmarks.Index().Where(InView).Select(Sighting)]),
            };
            if (step < steps.Start.Value)
                continue;
            if (intends)
                await to.PostAsync($"v1/robots/{id}/intent", $$"""{"action":[{{Intent.X}},0,{{Intent.Heading}}]}""");
            var answer = await to.PutAsync($"v1/robots/{id}/steps/{step}", body.ToJsonString());
            Assert.True(answer.Status < 300, answer.Text);
            answers.Add(answer.Json);
        }
        return answers;

        double Around(double middle) => middle + 30 * (random.NextDouble() - 0.5);

        bool InView((int, Point2 Place) landmark) => pose.ToLocal(landmark.Place).Length is > 1 and < MaxRange;

        JsonNode Sighting((int Id, Point2 Place) landmark)
        {
            var local = pose.ToLocal(landmark.Place);
            var range = Normal.Sample(random, local.Length, SigmasAt(local.Length)[0]);
            var bearing = Normal.Sample(random, double.Atan2(local.Y, local.X), Sigmas[1]);
            var seen = new JsonObject { ["type"] = "range-bearing", ["landmark"] = landmark.Id };
            seen["value"] = Numbers([range, bearing]);
            if (statesSigmas)
                seen["sigmas"] = Numbers(SigmasAt(range));
            return seen;
        }

        double[] SigmasAt(double range) => [Sigmas[0] + (grows ? PerMetre[0] * range : 0), Sigmas[1]];

        static JsonNode Numbers(double[] numbers) => JsonSerializer.SerializeToNode(numbers);
    }
}
