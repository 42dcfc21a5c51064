using System.Text.Json.Nodes;
using Rub.Actors.Tests;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Simulation;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Service.Support;

/// <summary>A simulated robot that explores <see cref="ThreeRooms"/> over HTTP.</summary>
internal sealed class ExploringClient(TestService service)
{
    private readonly SimulatedWorld world = new(ThreeRooms.Scenario, seed: 1);
    private Frame frame;

    public string Route { get; } = $"v1/robots/{Guid.NewGuid():N}";

    public string PlanBody { get; set; } = """{"explore":true}""";

    /// <summary>The answers, in order.</summary>
    public List<JsonNode> Plans { get; } = [];

    public IEnumerable<Point2> TruePath => world.Path.Select(pose => pose.AsPose2().Position);

    /// <summary>All its goals, and points along all its paths.</summary>
    public IEnumerable<Point2> PlannedPoints => Plans
        .SelectMany(plan => ThreeRooms.PointsAlong([.. plan["path"].AsArray().Select(PointOf)]))
        .Concat(Plans.Select(plan => plan["goal"]).OfType<JsonNode>().Select(PointOf));

    public static Point2 PointOf(JsonNode pair) => new((double)pair[0], (double)pair[1]);

    public static double SeenArea(JsonNode plan) => (double)plan["exploration"]["seenArea"];

    /// <param name="more">Fields of the new robot, beside its pose and its scan.</param>
    public static async Task<ExploringClient> CreateAsync(TestService service, JsonObject more = null)
    {
        var client = new ExploringClient(service);
        client.frame = client.world.Begin();
        var body = JsonNode.Parse(Requests.Body(FrameEncoder.Create(client.frame, new(), null, null)));
        foreach (var (name, value) in more ?? [])
            body[name] = value.DeepClone();
        var created = await service.PutAsync(client.Route, body.ToJsonString());
        Assert.True(created.Status == 201, created.Text);
        return client;
    }

    public async Task<JsonNode> PlanAsync()
    {
        var answer = await service.PostAsync($"{Route}/plan", PlanBody);
        Assert.True(answer.Status == 200, answer.Text);
        Plans.Add(answer.Json);
        return Plans[^1];
    }

    /// <summary>Plans and steps until it is done, or until a plan is as wanted.</summary>
    /// <returns>The last plan.</returns>
    public async Task<JsonNode> ExploreAsync(Func<JsonNode, bool> until = null)
    {
        while (true)
        {
            var plan = await PlanAsync();
            if ((bool)plan["done"] || until?.Invoke(plan) == true)
                return plan;
            Assert.True(Plans.Count < ThreeRooms.MaxSteps, "it does not stop");
            var action = plan["action"];
            await StepAsync(new((double)action[0], (double)action[1], (double)action[2]));
        }
    }

    public Task StepAsync(Pose2 action) => SendAsync(world.Move(new(action, ThreeRooms.Scenario.Vehicle.Noise)));

    /// <summary>Takes a step that nothing links to the last, after which it is lost.</summary>
    public Task ResumeAsync() => SendAsync(new() { Scan = frame.Scan, Resume = new() }, world.Path.Count);

    private Task SendAsync(Frame next) => SendAsync(next, world.Path.Count - 1);

    private async Task SendAsync(Frame next, int number)
    {
        frame = next;
        var body = Requests.Body(FrameEncoder.Step(frame, number, null));
        var answer = await service.PutAsync($"{Route}/steps/{number}", body);
        Assert.True(answer.Status == 200, answer.Text);
    }
}
