using System.Text.Json.Nodes;
using Rub.Host.Tests.Service.Support;

namespace Rub.Host.Tests.Service;

public class OpenApiTests(TestService service) : IClassFixture<TestService>
{
    [Fact]
    public async Task Each_example_is_accepted_needs_its_required_fields_and_gets_those_of_its_answer()
    {
        var description = (await service.GetAsync("openapi/v1.json")).Json;
        JsonNode Schema(JsonNode content) =>
            description["components"]["schemas"][((string)content["content"]["application/json"]["schema"]["$ref"])
                .Split('/')[^1]];

        foreach (var (method, route) in
            ((string, string)[])
            [
                ("put", ""), ("post", "/plan"), ("post", "/intent"), ("put", "/steps/{n}"), ("put", "/amendments/{n}"),
            ])
        {
            var operation = description["paths"]["/v1/robots/{id}" + route][method];
            var body = Schema(operation["requestBody"]);
            Task<Answer> SendAsync(JsonNode json) => service.SendAsync(
                HttpMethod.Parse(method), "v1/robots/example" + route.Replace("{n}", "1"),
                    System.Text.Encoding.UTF8.GetBytes(json.ToJsonString()));

            foreach (var name in Names(body["required"]))
            {
                var lacking = body["examples"][0].DeepClone().AsObject();
                lacking.Remove(name);
                Assert.Equal(name, (string)(await SendAsync(lacking)).Json["field"]);
            }
            var answer = await SendAsync(body["examples"][0]);
            Assert.True(answer.Status < 300, answer.Text);
            Assert.Contains("step", Names(Schema(operation["responses"]["200"])["required"]));
            Assert.All(
                Names(Schema(operation["responses"]["200"])["required"]), name => Assert.NotNull(answer.Json[name]));
        }
    }

    [Fact]
    public async Task The_description_lists_choices_and_which_objects_are_closed()
    {
        var schemas = (await service.GetAsync("openapi/v1.json")).Json["components"]["schemas"];

        Assert.Equal(
            ["point", "range-bearing", "pixel", "stereo", "range", "pose", "position", "prior", "compass", "gnss"],
            Names(schemas["ObservationBody"]["properties"]["type"]["enum"]));
        Assert.Equal(["type", "value"], Names(schemas["ObservationBody"]["required"]));
        Assert.False((bool)schemas["StepBody"]["additionalProperties"]);
        Assert.Null(schemas["StepAnswer"]["additionalProperties"]);
        Assert.NotNull(schemas["Problem"]["properties"]["field"]);
    }

    [Fact]
    public async Task A_plan_needs_no_goal_and_what_it_has_for_exploring_is_described()
    {
        var schemas = (await service.GetAsync("openapi/v1.json")).Json["components"]["schemas"];
        var fields = schemas["PlanBody"]["properties"];

        Assert.Empty(Names(schemas["PlanBody"]["required"]));
        Assert.All(
            (string[])["explore", "boundary", "rule", "giveUp"], name => Assert.NotNull(fields[name]["description"]));
        Assert.Equal(["belief", "nearest"], Names(fields["rule"]["enum"]));
        Assert.Equal(
            ["no-way", "given-up", "not-seen"], Names(schemas["FrontierAnswer"]["properties"]["unreached"]["enum"]));
        Assert.Equal(["coverage"], Names(schemas["ProgressAnswer"]["required"]));
    }

    private static string[] Names(JsonNode list) => [.. list?.AsArray().GetValues<string>() ?? []];
}
