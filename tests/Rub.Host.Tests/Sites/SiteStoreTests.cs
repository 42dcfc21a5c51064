using System.Net;
using System.Text.Json.Nodes;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;
using static Rub.Host.Tests.Sites.SiteFloor;

namespace Rub.Host.Tests.Sites;

public sealed class SiteStoreTests(TestPostgres postgres) : IClassFixture<TestPostgres>, IDisposable
{
    private const string Depot = "/v1/sites/depot", Picker = "/v1/robots/picker";
    private const string InDepot = """{"site":"depot","pose":[0,0,0],"sigmas":[0.01,0.01,0.01]}""";

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task An_archive_moves_a_site_with_its_robot_and_a_copy_contributes_under_its_own_name()
    {
        await using TestService source = new(), target = new();
        await source.InitializeAsync();
        await source.PutAsync(Depot, SavedBody);
        await source.PutAsync($"{Depot}/zones/stairs", Square);
        await source.PutAsync(Picker, InDepot);
        await source.PutAsync("/v1/sites/gone", SavedBody);
        await source.DeleteAsync("/v1/sites/gone");

        var exported = await Cli.JsonAsync("export", "--data", source.Folder, "--out", folder["all.rub"]);
        await Cli.JsonAsync("export", "picker", "--data", source.Folder, "--out", folder["robot.rub"]);
        await Cli.JsonAsync("export", "--site", "depot", "--data", source.Folder, "--out", folder["site.rub"]);
        await Cli.JsonAsync("import", folder["all.rub"], "--data", target.Folder);
        await Cli.JsonAsync("import", folder["robot.rub"], "--as", "twin", "--data", target.Folder);
        await Cli.JsonAsync("import", folder["site.rub"], "--as", "annex", "--data", target.Folder);
        var again = await Cli.RunAsync(["import", folder["site.rub"], "--data", target.Folder]);
        await target.InitializeAsync();

        const string Contents = """{"robots":[{"id":"picker","step":0}],"sites":[{"id":"depot","version":2}]}""";
        Assert.Equal(Contents, exported.ToJsonString());
        Assert.Equal(Contents, (await Cli.JsonAsync("check", folder["all.rub"])).ToJsonString());
        Assert.Contains("site 'depot' is in the store already", again.Error);
        foreach (var part in (string[])["/map.pgm", "/zones"])
            foreach (var site in (string[])[Depot, "/v1/sites/annex"])
                Assert.Equal((await source.GetAsync(Depot + part)).Text, (await target.GetAsync(site + part)).Text);
        await target.DriveAsync("/v1/robots/twin", Drive, .., pauseMs: 20);
        await target.UntilAsync(Depot, site => site["contributors"].AsArray().Count > 0);
        var depot = (await target.GetAsync(Depot)).Json;
        Assert.Equal("twin", (string)depot["contributors"][0]["robot"]);
        Assert.Equal(["picker", "twin"], depot["robots"].AsArray().GetValues<string>());
    }

    [Fact]
    public async Task A_site_whose_founding_map_is_damaged_says_so_is_not_exported_and_can_be_deleted()
    {
        await using var service = new TestService();
        await service.InitializeAsync();
        await service.PutAsync(Depot, SavedBody);
        await service.StopAsync();
        var journal = Path.Join(service.Folder, SqliteStore.JournalFile);
        StoreFiles.Execute(journal, "UPDATE journal SET message = x'0102030405' WHERE manifest = 'map/3'");

        var export = await Cli.RunAsync(["export", "--data", service.Folder, "--out", folder["all.rub"]]);
        await service.InitializeAsync();

        Assert.Contains("site 'depot': a record of kind 'map/3' is damaged", export.Error);
        Assert.Contains("is damaged", (await service.GetAsync(Depot)).Text);
        Assert.Equal(204, (await service.DeleteAsync(Depot)).Status);
        Assert.Equal(0L, StoreFiles.Execute(journal, "SELECT count(*) FROM journal WHERE manifest LIKE '%/3'"));
        Assert.Equal(201, (await service.PutAsync(Depot, SavedBody)).Status);
    }

    [Theory]
    [InlineData("all", 0)]
    [InlineData("20", 64)]
    public async Task A_snapshot_lacks_the_saved_map_and_finds_it_in_the_journal(string history, int firstStep)
    {
        const string Guest = "/v1/robots/guest", Rest = """{"motion":{"delta":[0,0,0],"sigmas":[0.01,0.01,0.01]}}""";
        await using var service = new TestService();
        service.Settings["RUB_SNAPSHOT_STEPS"] = "70";
        service.Settings["RUB_HISTORY_STEPS"] = history;
        await service.InitializeAsync();
        await service.PutAsync("/v1/robots/mapper", TestService.Origin);
        await service.DriveAsync("/v1/robots/mapper", Drive, ..);
        await service.PutAsync(Guest, """{"map":"mapper"}""");
        await service.DeleteAsync("/v1/robots/mapper");
        for (var step = 1; step <= 145; step++)
            await service.PutAsync($"{Guest}/steps/{step}", Rest);
        var map = await service.Http.GetByteArrayAsync($"{Guest}/map.rub");
        await Wait.UntilAsync("a snapshot follows the last base", () => Task.FromResult(Snapshot()?.Step == 140));
        await service.StopAsync();
        // Only a robot that is loaded from its snapshot can do without this step.
        StoreFiles.Execute(
            Path.Join(service.Folder, SqliteStore.JournalFile),
            "UPDATE journal SET message = x'00' WHERE persistence_id = 'robot-guest' AND sequence_number = 136");

        await service.InitializeAsync();

        Assert.Null(Snapshot().Settings.Map);
        Assert.Equal(map, await service.Http.GetByteArrayAsync($"{Guest}/map.rub"));
        Assert.Equal(firstStep, (int)(await service.GetAsync(Guest)).Json["firstStep"]);

        RobotSnapshot Snapshot() => StoreFiles.Execute(
            Path.Join(service.Folder, SqliteStore.SnapshotFile),
            "SELECT snapshot FROM snapshot ORDER BY sequence_number DESC") is byte[] bytes
            ? (RobotSnapshot)StoreSerializer.Decode(bytes, "snapshot/2")
            : null;
    }

    [SkippableFact]
    public async Task Any_node_serves_a_site_and_it_outlives_the_node_that_has_it()
    {
        var one = Node.FreeAddress();
        var two = Node.FreeAddress();
        string[] flags = ["--postgres", postgres.NewDatabase(), "--seed-nodes", $"{one},{two}"];
        await using InnerNode first = new([.. flags, "--cluster", one]);
        var second = new InnerNode([.. flags, "--cluster", two]);
        Node[] nodes = [first, second];
        await Task.WhenAll(nodes.Select(node => node.ReadyAsync()));
        await Wait.UntilAsync("there are two nodes", async () => await first.GaugeAsync("rub_cluster_nodes") == 2);

        // The body and the grid each take several messages. Wherever the site is, one of each two crosses the network.
        await first.SucceedAsync(HttpMethod.Put, "/v1/sites/saved", SavedBody);
        var grid = await GridBodyAsync(first);
        foreach (var (number, node) in nodes.Index())
        {
            await node.SucceedAsync(HttpMethod.Put, Depot, grid);
            await node.SucceedAsync(HttpMethod.Put, $"{Depot}/places/{number}", """{"pose":[9,0,0]}""");
        }
        Assert.Equal(await first.GetAsync($"{Depot}/map.pgm"), await second.GetAsync($"{Depot}/map.pgm"));
        await second.SucceedAsync(HttpMethod.Put, Picker, InDepot);
        foreach (var (at, step) in Drive.ToLog().Steps.Index())
        {
            if (at == Drive.Path.Count / 2)
                await second.DisposeAsync();
            await first.SucceedAsync(HttpMethod.Put, $"{Picker}/steps/{at + 1}", StepBody(step.Frame, at + 1));
            await Task.Delay(30);
        }

        await Wait.UntilAsync("the site has the last steps", async () =>
            JsonNode.Parse(await first.GetAsync(Depot))["contributors"].AsArray()
                .Any(robot => (int)robot["lastStep"] > Drive.Path.Count - 10));
        Assert.Equal(2, (int)JsonNode.Parse(await first.GetAsync(Depot))["places"]);
        await first.SucceedAsync(HttpMethod.Delete, Depot);
        Assert.Equal(HttpStatusCode.NotFound, await first.StatusOfAsync(Depot));
        await first.SucceedAsync(HttpMethod.Put, Depot, SavedBody);
    }

    private static async Task<string> GridBodyAsync(Node node)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var image = Convert.ToBase64String(await http.GetByteArrayAsync($"{node.Url}/v1/sites/saved/map.pgm"));
        Assert.InRange(image.Length, 128_000, int.MaxValue);
        var grid = new JsonObject { ["yaml"] = await node.GetAsync("/v1/sites/saved/map.yaml"), ["image"] = image };
        return new JsonObject { ["grid"] = grid }.ToJsonString();
    }
}
