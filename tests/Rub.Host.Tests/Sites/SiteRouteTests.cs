using System.Text;
using System.Text.Json.Nodes;
using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Host.Tests.Service.Support;
using Rub.Perception;
using Rub.Perception.Persistence;
using Rub.Perception.Sites;
using static Rub.Host.Tests.Sites.SiteFloor;

namespace Rub.Host.Tests.Sites;

public class SiteRouteTests(TestService service) : IClassFixture<TestService>
{
    private const string Dock = """{"pose":[1,2,0.5]}""";

    [Fact]
    public async Task Each_change_is_one_version_and_a_repeat_is_none()
    {
        var site = $"v1/sites/{await service.NewSiteAsync()}";

        (int, int)[] answers =
        [
            await PutAsync(site, " { } "),
            await PutAsync($"{site}/places/dock 1", Dock),
            await PutAsync($"{site}/places/dock 1", Dock),
            await PutAsync($"{site}/places/dock 1", """{"pose":[3,2,0.5]}"""),
            await PutAsync($"{site}/zones/stairs", Square),
            await PutAsync($"{site}/zones/stairs", Square),
        ];

        Assert.Equal([(200, 1), (201, 2), (200, 2), (200, 3), (201, 4), (200, 4)], answers);
        Assert.Contains("[3,2,0.5]", (await service.GetAsync($"{site}/places/dock 1")).Text);
        Assert.Equal(
            """{"version":4,"zones":[{"name":"stairs","kind":"keep-out","polygon":[[4,0],[6,0],[6,2],[4,2]]}]}""",
            (await service.GetAsync($"{site}/zones")).Text);
        Assert.Equal(204, (await service.DeleteAsync($"{site}/zones/stairs")).Status);
        Assert.Equal(
            """{"version":5,"robots":[],"scans":0,"places":1,"zones":0,"contributors":[]}""",
            (await service.GetAsync(site)).Text);

        async Task<(int, int)> PutAsync(string route, string body)
        {
            var answer = await service.PutAsync(route, body);
            return (answer.Status, (int)answer.Json["version"]);
        }
    }

    [Theory]
    [InlineData("GET", "-other", null, "no-such-site", null)]
    [InlineData("DELETE", "-other", null, "no-such-site", null)]
    [InlineData("PUT", "-other/places/a", Dock, "no-such-site", null)]
    [InlineData("POST", "-other/contributions", "", "no-such-site", null)]
    [InlineData("PUT", "", """{"datum":[48,11,500]}""", "different-body", null)]
    [InlineData("PUT", "-new", """{"map":"nobody"}""", "invalid-field", "map")]
    [InlineData("PUT", "-new", """{"map":"a","saved":""}""", "invalid-field", "saved")]
    [InlineData("PUT", "-new", """{"saved":"AAAA"}""", "invalid-field", "saved")]
    [InlineData("PUT", "-new", """{"grid":{"yaml":"image: a"}}""", "invalid-field", "grid.image")]
    [InlineData("PUT", "-new", """{"grid":{"yaml":"[","image":"AAAA"}}""", "invalid-field", "grid")]
    [InlineData("PUT", "-new", """{"datum":[148,11,500]}""", "invalid-field", "datum")]
    [InlineData("GET", "/map.pgm", null, "no-grid", null)]
    [InlineData("GET", "/map.rub", null, "no-grid", null)]
    [InlineData("GET", "/keepout.yaml", null, "no-grid", null)]
    [InlineData("GET", "/places/a", null, "no-such-place", null)]
    [InlineData("DELETE", "/zones/a", null, "no-such-zone", null)]
    [InlineData("PUT", "/places/a", "{}", "invalid-field", "pose")]
    [InlineData("PUT", "/places/a%2Fb", Dock, "invalid-field", "name")]
    [InlineData("PUT", "/zones/a", """{"kind":"lava","polygon":[[0,0],[1,0],[1,1]]}""", "invalid-field", "kind")]
    [InlineData("PUT", "/zones/a", """{"kind":"wall","polygon":[[0,0],[1,0]]}""", "invalid-field", "polygon")]
    [InlineData("PUT", "/zones/a", """{"kind":"wall","polygon":[[0,0],[1,0],[1]]}""", "invalid-field", "polygon[2]")]
    [InlineData("PUT", "/zones/a", """{"kind":"free","polygon":[[0,0],[4000,0],[0,9]]}""", "invalid-field", "polygon")]
    [InlineData("DELETE", "/contributions/a", null, "no-such-contributor", null)]
    [InlineData("DELETE", "/contributions/a?since=-1", null, "invalid-field", "since")]
    [InlineData("POST", "/contributions", "{}", "invalid-field", "body")]
    [InlineData("GET", "/changes?after=7", null, "invalid-field", "after")]
    public async Task A_refusal_names_its_cause_and_changes_nothing(
        string method, string route, string? body, string code, string? field)
    {
        var site = $"v1/sites/{await service.NewSiteAsync()}";
        var bytes = body is null ? null : Encoding.UTF8.GetBytes(body);

        var answer = await service.SendAsync(HttpMethod.Parse(method), site + route, bytes);

        Assert.Equal((code, field), (answer.Code, (string)answer.Json["field"]));
        Assert.Equal(1, (int)(await service.GetAsync(site)).Json["version"]);
        Assert.DoesNotContain("-new", (await service.GetAsync("v1/sites")).Text);
    }

    [Fact]
    public async Task The_mask_needs_only_zones_and_the_grid_shows_walls()
    {
        const string Glass = """{"kind":"wall","polygon":[[8,-0.5],[8.2,-0.5],[8.2,0.5],[8,0.5]]}""";
        const string Yard = """{"kind":"keep-out","polygon":[[-40,0],[-38,0],[-38,2]]}""";
        var empty = $"v1/sites/{await service.NewSiteAsync()}";
        var mapped = $"v1/sites/{await service.NewSiteAsync(SavedBody)}";
        await service.PutAsync($"{empty}/zones/stairs", Square);
        foreach (var (name, zone) in new[] { ("stairs", Square), ("glass", Glass), ("yard", Yard) })
            await service.PutAsync($"{mapped}/zones/{name}", zone);

        var alone = await service.ImageAsync($"{empty}/keepout");
        var mask = await service.ImageAsync($"{mapped}/keepout");
        var grid = await service.ImageAsync($"{mapped}/map");

        Assert.Equal<byte?>([0, 254], [alone(5, 1), alone(3.9, 1)]);
        Assert.Equal<byte?>([0, 0, 0, 254], [mask(5, 0.3), mask(8.1, 0), mask(-38.2, 0.2), mask(10, 0)]);
        Assert.Equal<byte?>([254, 0, 254], [grid(5, 0.3), grid(8.1, 0), grid(10, 0)]);
    }

    [Fact]
    public async Task A_site_is_founded_on_a_saved_map_a_grid_or_a_robot_and_outlives_a_restart()
    {
        await using var own = new TestService();
        await own.InitializeAsync();
        await own.PutAsync("v1/sites/saved", SavedBody);
        var image = await own.Http.GetByteArrayAsync("v1/sites/saved/map.pgm");
        var yaml = (await own.GetAsync("v1/sites/saved/map.yaml")).Text;
        var grid = new JsonObject { ["yaml"] = yaml, ["image"] = Convert.ToBase64String(image) };
        await own.PutAsync("v1/sites/grid", $$"""{"grid":{{grid.ToJsonString()}},"datum":[48,11,500]}""");
        await own.PutAsync("v1/robots/mapper", TestService.Origin);
        await own.DriveAsync("v1/robots/mapper", Drive, ..10);
        var robotImage = await own.Http.GetByteArrayAsync("v1/robots/mapper/map.pgm");
        await own.PutAsync("v1/sites/robot", """{"map":"mapper"}""");
        await own.PutAsync("v1/sites/gone", SavedBody);
        await own.PutAsync("v1/sites/saved/places/dock", Dock);
        await own.DeleteAsync("v1/robots/mapper");
        await own.DeleteAsync("v1/sites/gone");

        await own.StopAsync();
        await own.InitializeAsync();

        Assert.Equal(
            """{"sites":[{"id":"grid"},{"id":"robot"}],"total":3,"next":"robot"}""",
            (await own.GetAsync("v1/sites?limit=2")).Text);
        Assert.Equal(image, await own.Http.GetByteArrayAsync("v1/sites/saved/map.pgm"));
        Assert.Equal(image, await own.Http.GetByteArrayAsync("v1/sites/grid/map.pgm"));
        Assert.Equal(robotImage, await own.Http.GetByteArrayAsync("v1/sites/robot/map.pgm"));
        Assert.Equal(48, MapFile.Read(await own.Http.GetStreamAsync("v1/sites/grid/map.rub"), "").Datum?.Latitude);
        Assert.Contains("[1,2,0.5]", (await own.GetAsync("v1/sites/saved/places/dock")).Text);
        Assert.Equal(200, (await own.PutAsync("v1/sites/robot", """{"map":"mapper"}""")).Status);
        Assert.Equal(404, (await own.GetAsync("v1/sites/gone")).Status);
        Assert.Equal(201, (await own.PutAsync("v1/sites/gone", "{}")).Status);
        Assert.Equal(0, (int)(await own.GetAsync("v1/sites/gone")).Json["scans"]);
    }

    [Fact]
    public async Task Each_limit_has_its_code()
    {
        await using var small = new TestService();
        foreach (var kind in (string[])["SITES", "PLACES", "ZONES"])
            small.Settings[$"RUB_MAX_{kind}"] = "1";
        small.Settings["RUB_MAX_CORNERS"] = "4";
        await small.InitializeAsync();
        var site = $"v1/sites/{await small.NewSiteAsync()}";
        await small.PutAsync($"{site}/places/a", Dock);
        await small.PutAsync($"{site}/zones/a", Square);

        Assert.Equal("too-many-sites", (await small.PutAsync("v1/sites/second", "{}")).Code);
        Assert.Equal("too-many-places", (await small.PutAsync($"{site}/places/b", Dock)).Code);
        Assert.Equal("too-many-zones", (await small.PutAsync($"{site}/zones/b", Square)).Code);
        Assert.Contains("limit is 4", (await small.PutAsync($"{site}/zones/a", Square.Replace("]]", "],[3,1]]"))).Text);
        Assert.Equal(200, (await small.PutAsync($"{site}/places/a", """{"pose":[0,0,0]}""")).Status);
    }

    [Fact]
    public async Task Another_process_can_follow_a_site_and_contribute_to_it()
    {
        var site = $"v1/sites/{await service.NewSiteAsync()}";
        var scans = Map.Scans.Take(3).Select((scan, step) => new SubmapScan(step, step, scan));
        var contribution = new Contribution(new("remote", 7), [.. scans]).Encode().ToByteArray();
        var first = SiteCopy.After(null, await ChangesAsync(""));
        var poll = ChangesAsync($"?after={first.Cursor.ToText()}&wait=true");

        var sent = await service.SendAsync(HttpMethod.Post, $"{site}/contributions", contribution);
        var again = await service.SendAsync(HttpMethod.Post, $"{site}/contributions", contribution);

        Assert.Equal(["""{"version":2}""", """{"version":2}"""], [sent.Text, again.Text]);
        Assert.Null((await poll).Whole);
        var second = SiteCopy.After(first, await poll);
        Assert.Equal(1, second.Site.Contributors["remote"].Accepted);
        Assert.InRange(second.Site.ScanCount, 1, 3);
        // A version of the same number from another history is not taken for this one.
        var forked = second.Cursor.Clone();
        forked.Stamp++;
        Assert.NotNull((await ChangesAsync($"?after={forked.ToText()}&wait=true")).Whole);
        Assert.Equal(204, (await service.DeleteAsync($"{site}/contributions/remote?since=2")).Status);
        Assert.Equal(200, (await service.GetAsync($"{site}/map.rub")).Status);
        Assert.Equal(204, (await service.DeleteAsync($"{site}/contributions/remote")).Status);
        Assert.Equal("no-grid", (await service.GetAsync($"{site}/map.rub")).Code);

        async Task<SiteUpdate> ChangesAsync(string query) =>
            SiteUpdate.Parser.ParseFrom(await service.Http.GetByteArrayAsync($"{site}/changes{query}"));
    }

    [Fact]
    public async Task The_description_has_the_routes_of_sites_and_a_goal_that_is_a_name()
    {
        var description = (await service.GetAsync("openapi/v1.json")).Json;

        var zone = description["paths"]["/v1/sites/{id}/zones/{name}"]["put"];
        Assert.Equal(["id", "name"], zone["parameters"].AsArray().Select(part => (string)part["name"]));
        var goal = description["components"]["schemas"]["PlanBody"]["properties"]["goal"];
        Assert.Equal(["array", "string"], goal["type"].AsArray().GetValues<string>().Order());
    }
}
