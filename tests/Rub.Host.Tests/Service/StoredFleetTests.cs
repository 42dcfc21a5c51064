using System.Formats.Tar;
using System.IO.Compression;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

/// <summary>
/// One fleet as a release stored it in format 2, with that release's answers. It is never written again. Each robot
/// must read as it did, and answer further steps as it did, which takes all that its front ends remember.
/// </summary>
public sealed class StoredFleetTests(TestPostgres postgres) : IClassFixture<TestPostgres>, IDisposable
{
    private const double Exact = 1e-6;

    // In metres. The step on which a search's result arrives depends on the machine.
    private const double AfterSearch = 0.02;

    // The release counted an offset's error anew in each measurement of a pose that had left. From the first of those
    // on, that robot's answers are the corrected ones: within a fifth of their sigma,
    // and with more poses and factors held.
    private const string FirstCorrected = "v1/robots/patrol/steps/135";
    private const double AfterCorrection = 0.03;

    // In metres. The release searched for every scan's pose. One that is only refined from the predicted pose ends
    // elsewhere within what ICP takes for converged. The noise of matches is now learnt too.
    private const double AfterNewScans = 2e-4;

    private static readonly string Fixture = Path.Join(AppContext.BaseDirectory, "Service/Fixtures/format-2-fleet");

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task Every_robot_in_the_SQLite_files_goes_on_as_it_did()
    {
        await using (var files = OpenCompressed("sqlite.tar.br"))
            await TarFile.ExtractToDirectoryAsync(files, folder.Path, overwriteFiles: false);

        await AssertFleetAsync("--data", folder.Path);
    }

    [SkippableFact]
    public async Task Every_robot_in_the_PostgreSQL_dump_goes_on_as_it_did()
    {
        var database = postgres.NewDatabase();
        using var dump = new StreamReader(OpenCompressed("postgres.sql.br"));
        TestPostgres.Run(database, await dump.ReadToEndAsync());

        await AssertFleetAsync("--postgres", database);
    }

    [Fact]
    public async Task Every_robot_in_the_archive_goes_on_as_it_did()
    {
        await Cli.JsonAsync("import", Path.Join(Fixture, "fleet.rub"), "--data", folder["store"]);

        await AssertFleetAsync("--data", folder["store"]);
    }

    private static async Task AssertFleetAsync(params string[] store)
    {
        var robots = JsonNode.Parse(await File.ReadAllTextAsync(Path.Join(Fixture, "answers.json"))).AsObject();
        await using var node = await InnerNode.StartAsync(store);
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new(node.Url) };

        var listed = JsonNode.Parse(await node.GetAsync("/v1/robots"))["robots"].AsArray();
        Assert.Equal(robots.Select(robot => robot.Key).Order(), listed.Select(robot => (string)robot["id"]));
        foreach (var (id, recorded) in robots)
        {
            foreach (var exchange in recorded["opening"].AsArray())
                await RecordedExchange.AssertRepeatsAsync(http, exchange, Exact);

            var hasNewScans = recorded["further"].AsArray().Any(exchange => exchange["put"]?["scan"] is not null);
            var tolerance = hasNewScans ? AfterNewScans : Exact;
            var isCorrected = false;
            foreach (var exchange in recorded["further"].AsArray())
            {
                isCorrected |= (string)exchange["route"] == FirstCorrected;
                if (isCorrected && exchange["answer"] is JsonObject answer)
                {
                    answer.Remove("retained");
                    answer.Remove("factors");
                }
                await RecordedExchange.AssertRepeatsAsync(http, exchange, isCorrected ? AfterCorrection : tolerance);
            }
            if (recorded["search"] is { } search)
                await AssertSearchSucceedsAsync(node, $"/v1/robots/{id}", search);
        }
    }

    /// <summary>The robot drives, and then stands until it is not lost and has closed enough loops.</summary>
    private static async Task AssertSearchSucceedsAsync(Node node, string robot, JsonNode search)
    {
        var status = JsonNode.Parse(await node.GetAsync(robot));
        foreach (var step in search["drive"].AsArray())
            await StepAsync(step);
        await Wait.UntilAsync($"a search of {robot} succeeds", async () =>
        {
            await StepAsync(search["stand"]);
            var isLost = (bool?)status["lost"] ?? false;
            return !isLost && (int)status["scans"]["closures"] >= (int)search["closures"];
        });

        RecordedExchange.AssertSame(search["pose"], status["pose"], AfterSearch);

        async Task StepAsync(JsonNode body)
        {
            await node.SucceedAsync(HttpMethod.Put, $"{robot}/steps/{(int)status["step"] + 1}", body.ToJsonString());
            status = JsonNode.Parse(await node.GetAsync(robot));
        }
    }

    private static BrotliStream OpenCompressed(string name) =>
        new(File.OpenRead(Path.Join(Fixture, name)), CompressionMode.Decompress);
}
