using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Mono.Cecil;
using Mono.Cecil.Cil;
using Rub.Actors.Wire;
using Rub.Host.Api.Contracts;
using Rub.Host.Tests.Service.Support;
using Rub.Perception.Wire;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public class RefusalCodeTests(GuardedService service) : IClassFixture<GuardedService>
{
    private const string Backward = """{"motion":{"delta":[-1,0,0],"sigmas":[0.1,0.1,0.01]}}""";
    private const string NoHeading = """{"motion":{"delta":[1,0,0],"information":[[1,0,0],[0,1,0],[0,0,0]]}}""";
    private const string Fix = """{"observations":[{"type":"position","value":[1,0],"sigmas":[1,1]}]}""";

    [Theory]
    [InlineData("PUT", "/steps/2", "{", 400, "invalid-json")]
    [InlineData("GET", "/nothing", null, 404, "no-such-route")]
    [InlineData("GET", "-other", null, 404, "no-such-robot")]
    [InlineData("GET", "/map.pgm", null, 404, "no-grid")]
    [InlineData("GET", "/trajectory.geojson", null, 404, "no-datum")]
    [InlineData("GET", "/plan", null, 405, "wrong-method")]
    [InlineData("PUT", "/steps/3", TestService.Forward, 409, "gap")]
    [InlineData("PUT", "/amendments/2", Fix, 409, "gap")]
    [InlineData("PUT", "/steps/1", Backward, 409, "different-body")]
    [InlineData("PUT", "", """{"pose":[1,0,0],"sigmas":[1,1,1]}""", 409, "different-body")]
    [InlineData("PUT", "/steps/2", "{}", 422, "invalid-field")]
    [InlineData("PUT", "/steps/2", """{"motoin":{}}""", 422, "invalid-field")]
    [InlineData("GET", "/map?nothing=1", null, 422, "invalid-field")]
    [InlineData("PUT", "/steps/2", NoHeading, 422, "unsolvable")]
    public async Task A_refusal_has_the_code_of_its_cause(
        string method, string route, string? body, int status, string code)
    {
        var robot = await service.NewRobotAsync(steps: 1);
        var bytes = body is null ? null : Encoding.UTF8.GetBytes(body);

        var answer = await service.SendAsync(HttpMethod.Parse(method), robot + route, bytes);

        Assert.Equal((status, code), (answer.Status, answer.Code));
    }

    [Theory]
    [InlineData("Host", "elsewhere.example", 400, "unknown-host")]
    [InlineData("Authorization", "Bearer wrong", 401, "unauthorized")]
    [InlineData("Origin", "http://elsewhere.example", 403, "cross-origin")]
    public async Task Each_guard_has_its_code(string header, string value, int status, string code)
    {
        var answer = await service.SendAsync(HttpMethod.Delete, "v1/robots/nobody", null, (header, value));

        Assert.Equal((status, code), (answer.Status, answer.Code));
    }

    [Fact]
    public async Task Each_limit_has_its_code()
    {
        await using var small = new GuardedService();
        small.Settings["RUB_MAX_ROBOTS"] = "1";
        small.Settings["RUB_MAX_CONCURRENT_REQUESTS"] = "1";
        await small.InitializeAsync();
        var robot = await small.NewRobotAsync();
        using var stream = await small.Http.GetAsync($"{robot}/events", HttpCompletionOption.ResponseHeadersRead);

        Assert.Equal("too-many-requests", (await small.GetAsync($"{robot}/events")).Code);
        Assert.Equal("too-many-robots", (await small.PutAsync("v1/robots/second", TestService.Origin)).Code);
        Assert.Equal("body-too-large", (await small.PutAsync($"{robot}/steps/1", new string(' ', 20_001))).Code);
    }

    [Fact]
    public async Task A_map_that_g2o_cannot_express_has_its_code()
    {
        var robot = await service.NewRobotAsync(body: """
            {"pose":[0,0,0],"sigmas":[1,1,1],
             "observations":[{"type":"position","value":[0,0],"sigmas":[1,1],"mount":[1,0,0]}]}
            """);

        Assert.Equal("not-expressible", (await service.GetAsync($"{robot}/graph.g2o")).Code);
    }

    [Fact]
    public void A_refusal_by_a_node_that_gives_no_codes_gets_one()
    {
        var problem = HttpProblem.Of(new Problem { Fault = Fault.NotFound, Detail = "there is no robot 'a'" });

        Assert.Equal((404, "unspecified"), (problem.Status, problem.Code));
    }

    [Fact]
    public async Task The_description_requires_the_code_and_lists_them_all()
    {
        var problem = (await service.GetAsync("openapi/v1.json")).Json["components"]["schemas"]["Problem"];

        Assert.Equal(["status", "detail", "code"], Names(problem["required"]));
        Assert.Equal(HttpProblem.Codes, Names(problem["properties"]["code"]["enum"]));

        static IEnumerable<string> Names(JsonNode list) => list.AsArray().GetValues<string>();
    }

    [Fact]
    public void The_manual_lists_every_code_with_its_status()
    {
        var manual = File.ReadAllText(TestData.InRepository("docs/service.md"));
        var listed = Regex.Matches(manual, @"^\| (\d{3}) \| `([a-z-]+)` \|", RegexOptions.Multiline)
            .Select(row => $"{row.Groups[1]} {row.Groups[2]}");
        var known = HttpRefusalCode.All.Select(code => HttpProblem.Of(code, ""))
            .Concat(RefusalCode.All.Select(code => HttpProblem.Of(Problem.Of(code, ""))))
            .Select(problem => $"{problem.Status} {problem.Code}");

        Assert.Equal(known.Order(), listed.Order());
    }

    /// <summary>The generated class has a public constructor, which only it and its parser may call.</summary>
    [Theory]
    [InlineData("Rub.Actors.dll")]
    [InlineData("rub.dll")]
    public void No_problem_is_made_without_a_code(string assembly)
    {
        using var module = ModuleDefinition.ReadModule(Path.Join(AppContext.BaseDirectory, assembly));

        var makers = module.GetTypes()
            .Where(type => (type.DeclaringType ?? type).Name is not (nameof(Problem) or nameof(Reply)))
            .SelectMany(type => type.Methods)
            .Where(method => method.HasBody && method.Body.Instructions.Any(MakesProblem));

        Assert.Empty(makers);

        static bool MakesProblem(Instruction instruction) =>
            instruction.OpCode == OpCodes.Newobj
            && ((MethodReference)instruction.Operand).DeclaringType.FullName == typeof(Problem).FullName;
    }
}
