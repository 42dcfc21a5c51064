using System.Text;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;

namespace Rub.Host.Tests.Service;

public class RefusalTests(TestService service) : IClassFixture<TestService>
{
    private const string Motion = """{"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.01]},""";

    [Theory]
    [InlineData(1, """{"motion":{"delta":[2,0,0],"sigmas":[0.1,0.1,0.01]}}""", 409, "nextStep", "3")]
    [InlineData(0, TestService.Forward, 409, "nextStep", "3")]
    [InlineData(4, TestService.Forward, 409, "nextStep", "3")]
    [InlineData(-1, TestService.Forward, 422, "field", "n")]
    [InlineData(3, """{"motion":{"delta":[1,0,0],"sig""", 400, "title", "Bad Request")]
    [InlineData(3, "", 400, "detail", "the body is empty")]
    [InlineData(3, Motion + "\"motion\":null}", 400, "title", "Bad Request")]
    [InlineData(3, "{}", 422, "field", "motion")]
    [InlineData(3, """{"motion":{"delta":[1,0,0]}}""", 422, "field", "motion.sigmas")]
    [InlineData(3, """{"motion":{"delta":[1,0,0],"sigmas":[0.1,-0.1,0.01]}}""", 422, "field", "motion.sigmas[1]")]
    [InlineData(3, """{"motion":{"delta":[1,0],"sigmas":[0.1,0.1,0.01]}}""", 422, "field", "motion.delta")]
    [InlineData(3, """{"motion":{"delta":[1e308,0,0],"sigmas":[0.1,0.1,0.01]}}""", 422, "field", "motion.delta[0]")]
    [InlineData(3, """{"motion":{"delta":[1,"0",0],"sigmas":[0.1,0.1,0.01]}}""", 422, "field", "motion.delta[1]")]
    [InlineData(3, """{"motion":{"delta":[1,0,0],"sigma":[0.1,0.1,0.01]}}""", 422, "field", "motion.sigma")]
    [InlineData(
        3,
        """{"motion":{"delta":[1,0,0],"covariance":[[1,2,0],[2,1,0],[0,0,1]]}}""",
        422,
        "field",
        "motion.covariance")]
    [InlineData(
        3,
        """{"motion":{"delta":[1,0,0],"sigmas":[1,1,1],"covariance":[[1,0,0],[0,1,0],[0,0,1]]}}""",
        422,
        "field",
        "motion.covariance")]
    [InlineData(
        3, """{"motion":{"delta":[1,0,0],"information":[[1,0,0],[0,1,0],[0,0,0]]}}""", 422, "variable", "pose 3")]
    [InlineData(
        3,
        Motion + """ "observations":[{"type":"pose","from":17,"value":[0,0,0],"sigmas":[1,1,1]}]}""",
        422,
        "field",
        "observations[0].from")]
    [InlineData(
        3, Motion + """ "observations":[{"type":"sonar","value":[1]}]}""", 422, "field", "observations[0].type")]
    [InlineData(
        3,
        Motion + """ "observations":[{"type":"point","landmark":"oak","value":[1,1],"information":[[1,0],[0,0]]}]}""",
        422,
        "variable",
        "landmark oak")]
    public async Task A_bad_step_is_named_and_changes_nothing(
        int number, string body, int status, string key, string value)
    {
        var robot = await service.NewRobotAsync(steps: 2);
        var before = await StateAsync(robot);

        var answer = await service.PutAsync($"{robot}/steps/{number}", body);

        Assert.Equal((status, value), (answer.Status, answer.Json[key]?.ToString()));
        Assert.Equal("application/problem+json", answer.Response.Content.Headers.ContentType.MediaType);
        Assert.NotNull(answer.Code);
        Assert.Equal(before, await StateAsync(robot));
        Assert.Equal(3, (await service.PutAsync($"{robot}/steps/3", TestService.Forward)).Numbers("pose")[0], 1e-9);
    }

    [Fact]
    public async Task A_repeat_gets_the_first_answer_and_is_applied_once()
    {
        var robot = await service.NewRobotAsync();
        var first = await service.PutAsync($"{robot}/steps/1", TestService.Forward);
        await service.PutAsync($"{robot}/steps/2", TestService.Forward);
        var before = await StateAsync(robot);

        var again = await service.PutAsync(
            $"{robot}/steps/1",
            """{ "observations": [], "motion": { "sigmas": [0.1, 0.1, 1e-2], "delta": [1.0, 0, 0] } }""");

        Assert.Equal((200, first.Text), (again.Status, again.Text));
        Assert.Equal(before, await StateAsync(robot));
    }

    [Theory]
    [InlineData("v1/robots/nobody", 404)]
    [InlineData("v1/nothing", 404)]
    [InlineData("v1/robots/a%2Fb", 422)]
    [InlineData("v1/robots?limit=0", 422)]
    [InlineData("v1/robots/a/landmarks?covariance=true", 422)]
    [InlineData("v1/robots/a/plan", 405)]
    public async Task A_bad_address_gets_problem_details(string route, int status) =>
        Assert.Equal(status, (int)(await service.GetAsync(route)).Json["status"]);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task No_malformed_request_fails_the_service_or_changes_a_robot(int seed)
    {
        var random = new Random(seed);
        var spatial = seed % 2 == 0;
        var (pose, sigmas, point) = spatial
            ? ("[1,0,0,0,0,0,1]", "[0.1,0.1,0.1,0.1,0.1,0.1]", "[4,1,2]")
            : ("[1,0,0]", "[0.1,0.1,0.1]", "[4,1]");
        var (sensor, reading) = spatial
            ? (
                "\"type\":\"pixel\",\"camera\":{\"fx\":500,\"fy\":500,\"cx\":320,\"cy\":240,\"baseline\":0.5}",
                "[300,200]")
            : ("\"type\":\"range-bearing\"", "[5,0.3]");
        var create = $$"""
            {"pose":{{pose}},"sigmas":{{sigmas}},"motionNoise":{"sigmas":{{sigmas}}},
              "method":"auto","robust":"huber","relinearize":0.1,
             "sensor":{ {{sensor}},"sigmas":[1,1],"maxRange":10,"minRange":0.1,"aperture":2} }
            """;
        var step = $$"""
            {"motion":{"delta":{{pose}},"sigmas":{{sigmas}}},"time":1,"observations":[
              {"type":"point","landmark":"a","value":{{point}},"sigmas":{{point}}},
                {"type":"position","value":{{point}},"sigmas":{{point}}},
              { {{sensor}},"landmark":7,"value":{{reading}},"covariance":[[1,0],[0,1]]},
                {"type":"pose","from":0,"value":{{pose}},"sigmas":{{sigmas}}}]}
            """;
        string[] plans =
        [
            $$"""{"goal":{{point}},"sigmaLimit":1,"horizon":2,"stepLength":1,"maxTurn":0.5}""",
            $$"""{"goal":{{point}},"candidates":[[{{pose}},{{pose}}],[{{pose}}]]}""",
        ];
        var robot = "";
        var next = 0;
        var refused = 0;
        var rounds = int.TryParse(Environment.GetEnvironmentVariable("RUB_FUZZ_ROUNDS"), out var asked) ? asked : 500;
        for (var round = 0; round < rounds; round++)
        {
            if (round % 50 == 0)
                (robot, next) = (await service.NewRobotAsync(body: create), 1);
            var (method, route, sample) = random.Next(8) switch
            {
                0 or 1 => (HttpMethod.Put, $"v1/robots/fuzz-{seed}-{round}", create),
                2 => (HttpMethod.Post, $"{robot}/plan", plans[round % 2]),
                3 => (HttpMethod.Post, $"{robot}/intent", $$"""{"action":{{pose}},"sigmas":{{sigmas}}}"""),
                _ => (HttpMethod.Put, $"{robot}/steps/{next}", step),
            };
            var body = Mutate(sample, random);
            var answer = await service.SendAsync(method, route, body);
            Assert.True(
                answer.Status is 200 or 201 or 400 or 422,
                $"{answer.Text} for {route}: {Encoding.UTF8.GetString(body)}");
            next = next + (answer.Status == 200 && sample == step ? 1 : 0);
            refused = refused + (answer.Status >= 400 ? 1 : 0);
            Assert.Equal(next - 1, (int)(await service.GetAsync(robot)).Json["step"]);
            if (answer.Status == 201 || round % 50 == 49)
                await AssertUsableAsync(answer.Status == 201 ? route : robot, plans[0]);
        }
        Assert.InRange(refused, rounds / 2, rounds - 10);
    }

    private static byte[] Mutate(string sample, Random random)
    {
        string[] values =
        [
            "null",
            "true",
            "\"\"",
            "\"x\"",
            "\"\\ud800\"",
            "\"\\u0000\"",
            "[]",
            "{}",
            "[[]]",
            "[null]",
            "0",
            "-0.0",
            "-1",
            "0.5",
            "3",
            "1e-9",
            "1e-12",
            "1e9",
            "-1e9",
            "1e12",
            "1e24",
            "1e308",
            "-1e308",
            "1e999",
            "5e-324",
            "2147483648",
            "99999999999999999999",
            "NaN",
            new string(
                '[', 100),
        ];
        var bytes = Encoding.UTF8.GetBytes(sample);
        switch (random.Next(10))
        {
            case 0:
                return bytes[..random.Next(bytes.Length)];
            case 1:
                bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
                return bytes;
        }
        var root = JsonNode.Parse(sample);
        var nodes = Descendants(root).ToList();
        var node = nodes[random.Next(nodes.Count)];
        if (random.Next(5) > 0)
            node.ReplaceWith("@");
        else if (node.Parent is JsonArray array)
            array.Remove(node);
        else
            node.Parent.AsObject().Remove(node.GetPropertyName());
        return Encoding.UTF8.GetBytes(root.ToJsonString().Replace("\"@\"", values[random.Next(values.Length)]));
    }

    private static IEnumerable<JsonNode> Descendants(JsonNode node) =>
        (node as JsonArray ?? (node as JsonObject)?.Select(pair => pair.Value) ?? [])
            .SelectMany(child => Descendants(child).Prepend(child));

    /// <summary>Whatever was accepted must not break what comes later.</summary>
    private async Task AssertUsableAsync(string robot, string plan)
    {
        foreach (var answer in new[]
        {
            await service.GetAsync($"{robot}/map?covariances=true"),
            await service.GetAsync($"{robot}/graph.g2o"),
            await service.PostAsync($"{robot}/plan", plan),
        })
            Assert.True(answer.Status is 200 or 422, $"{answer.Response.RequestMessage.RequestUri}: {answer.Text}");
    }

    private async Task<string> StateAsync(string robot) =>
        (await service.GetAsync(robot)).Text + (await service.GetAsync($"{robot}/graph.g2o")).Text;
}
