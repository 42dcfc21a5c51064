using System.IO.Compression;
using System.Net;
using Microsoft.Data.Sqlite;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Archive;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster;

public sealed class ArchiveTests(TestPostgres postgres) : IClassFixture<TestPostgres>, IDisposable
{
    private const string Map = "/v1/robots/rover/map?covariances";
    private const int Last = 130;

    private readonly TempFolder folder = new();

    private string Source => folder["source"];

    private string Archive => folder["fleet.rub"];

    public void Dispose() => folder.Dispose();

    [SkippableFact]
    public async Task A_robot_moved_to_a_running_PostgreSQL_service_and_back_has_the_same_posterior()
    {
        var database = postgres.NewDatabase();
        var answers = await FillAsync();
        await using var source = await InnerNode.StartAsync("--data", Source);
        await Cli.JsonAsync("export", "rover", "--data", Source, "--out", Archive);

        await using var target = await InnerNode.StartAsync("--postgres", database);
        await target.DriveAsync("rover", 0, 3);
        await target.SucceedAsync(HttpMethod.Delete, "/v1/robots/rover");
        Assert.Equal(Last, (int)(await Cli.JsonAsync("import", Archive, "--postgres", database))["robots"][0]["step"]);
        await Wait.UntilAsync("it is listed", async () => (await target.GetAsync("/v1/robots")).Contains("rover"));
        await Wait.UntilAsync(
            "it is found", async () => await target.StatusOfAsync("/v1/robots/rover") == HttpStatusCode.OK);
        Assert.Equal(await source.GetAsync(Map), await target.GetAsync(Map));
        Assert.Equal(
            1L, TestPostgres.Run(database, "SELECT count(*) FROM rub.snapshot WHERE persistence_id = 'robot-rover'"));
        Assert.Equal(answers, await target.DriveAsync("rover", 0, Last));

        await Cli.JsonAsync("export", "--postgres", database, "--out", Archive);
        await Cli.JsonAsync("import", Archive, "--data", folder["new"]);
        await using var back = await InnerNode.StartAsync("--data", folder["new"]);
        Assert.Equal(
            await source.GetAsync("/v1/robots/rover/graph.g2o"), await back.GetAsync("/v1/robots/rover/graph.g2o"));
        await Task.WhenAll(
            new[] { source, target, back }.Select(node => node.DriveAsync("rover", Last + 1, Last + 10)));
        Assert.Equal(await source.GetAsync("/v1/robots/rover"), await target.GetAsync("/v1/robots/rover"));
        Assert.Equal(await source.GetAsync("/v1/robots/rover"), await back.GetAsync("/v1/robots/rover"));
    }

    /// <summary>The archive is an export of the store of format 1. Neither is ever written again.</summary>
    [SkippableFact]
    public async Task An_archive_of_format_1_gives_PostgreSQL_the_robots_of_the_store_of_format_1()
    {
        var database = postgres.NewDatabase();
        var tests = TestData.InRepository("tests/Rub.Host.Tests");
        foreach (var file in Directory.GetFiles($"{tests}/Service/Fixtures/format-1", "*.db"))
            folder.Write($"source/{Path.GetFileName(file)}", await File.ReadAllBytesAsync(file));
        var imported =
            (await Cli.JsonAsync(
                "import", $"{tests}/Cluster/format-1.rub", "--postgres", database))["robots"].AsArray();

        await using var source = await InnerNode.StartAsync("--data", Source);
        await using var target = await InnerNode.StartAsync("--postgres", database);
        Assert.Equal(3, imported.Count);
        foreach (var path in imported.Select(robot => $"/{Uri.EscapeDataString((string)robot["id"])}/map?covariances")
            .Append(""))
            Assert.Equal(await source.GetAsync($"/v1/robots{path}"), await target.GetAsync($"/v1/robots{path}"));
    }

    [Fact]
    public async Task An_archive_that_cannot_be_used_is_refused_with_the_reason_and_changes_nothing()
    {
        await FillAsync();
        var exported = await Cli.JsonAsync("export", "--data", Source, "--out", Archive);
        Assert.Equal(["other", "rover"], exported["robots"].AsArray().Select(robot => (string)robot["id"]));
        var whole = await File.ReadAllBytesAsync(Archive);
        var entries = ArchiveFile.Read(new MemoryStream(whole), Archive).ToList();
        var flipped = whole.ToArray();
        flipped[^6] ^= 1;

        foreach (var (reason, content) in new (string, byte[])[]
        {
            ("not an archive", []),
            ("not an archive", "VERTEX_SE2 0 0 0 0\n"u8.ToArray()),
            ("newer version", Zipped("rub-archive 4\n"u8)),
            ("cut off", whole[..(whole.Length / 2)]),
            ("cut off", whole[..^2]),
            ("damaged", flipped),
            ("should be", Packed(entries.Where((_, place) => place != 50))),
            ("out of place", Packed(entries.Skip(1))),
            ("slash", Packed([new() { Robot = "a/b" }])),
        })
            await RefusedAsync(reason, "import", folder.Write("bad.rub", content), "--data", folder["new"]);
        await RefusedAsync("several", "import", Archive, "--as", "one", "--data", folder["new"]);
        Assert.Empty(
            (await Cli.JsonAsync("export", "--data", folder["new"], "--out", folder["none.rub"]))["robots"].AsArray());

        await RefusedAsync("in the store already", "import", Archive, "--data", Source);
        await RefusedAsync("no robot 'gone'", "export", "gone", "--data", Source, "--out", Archive);
        await RefusedAsync("no store in this folder", "export", "--data", folder["nowhere"], "--out", Archive);
        Assert.Equal(whole, await File.ReadAllBytesAsync(Archive));
    }

    [Fact]
    public async Task A_damaged_snapshot_is_left_out_but_a_damaged_event_fails_the_export()
    {
        await FillAsync();
        Execute("snapshots.db", "UPDATE snapshot SET snapshot = x'0102030405'");
        var export = await Cli.RunAsync("export", "rover", "--data", Source, "--out", Archive);
        Assert.Contains("snapshot is left out", export.Error);
        var import = await Cli.RunAsync("import", Archive, "--as", "copy", "--data", Source);
        Assert.Equal($"Imported copy at step {Last}", import.Output.Trim());

        Execute("journal.db", "UPDATE journal SET message = x'0102030405' WHERE sequence_number = 20");
        export = await Cli.RunAsync("export", "rover", "--data", Source, "--out", folder["second.rub"]);
        Assert.Equal((1, false), (export.Code, File.Exists(folder["second.rub"])));
        Assert.Contains("checksum", export.Error);
    }

    /// <summary>So it is when a robot moves to another node and back, or is imported into a running service.</summary>
    [Fact]
    public async Task A_history_that_two_processes_wrote_in_turns_loads_whole()
    {
        var answers = await FillAsync();
        Execute("journal.db", "UPDATE journal SET writer_uuid = 'another' WHERE sequence_number BETWEEN 110 AND 115");

        await using var node = await InnerNode.StartAsync("--data", Source);
        Assert.Contains($"\"step\":{Last},", await node.GetAsync("/v1/robots/rover"));
        Assert.Equal(answers, await node.DriveAsync("rover", 0, Last));
    }

    [Fact]
    public async Task A_deletion_that_was_cut_short_is_finished_when_it_is_sent_again()
    {
        await FillAsync();
        Execute("journal.db", """
            CREATE TEMP TABLE mark AS SELECT * FROM journal WHERE manifest = 'deleted/1' AND NOT deleted LIMIT 1;
            UPDATE mark SET ordering = NULL, persistence_id = 'robot-other', sequence_number = 4;
            INSERT INTO journal SELECT * FROM mark;
            UPDATE mark SET sequence_number = 5;
            INSERT INTO journal SELECT * FROM mark;
            """);

        await using var node = await InnerNode.StartAsync("--data", Source);
        Assert.Equal(HttpStatusCode.NotFound, await node.StatusOfAsync("/v1/robots/other"));
        Assert.Equal(
            0L,
            Execute(
                "journal.db",
                "SELECT count(*) FROM journal WHERE persistence_id = 'robot-other' AND sequence_number < 4"));
    }

    private static async Task RefusedAsync(string reason, params string[] arguments)
    {
        var run = await Cli.RunAsync(arguments);
        Assert.Contains(reason, run.Error);
        Assert.Equal(2, run.Code);
    }

    private static byte[] Packed(IEnumerable<ArchiveEntry> entries)
    {
        using var file = new MemoryStream();
        ArchiveFile.Write(file, entries);
        return file.ToArray();
    }

    private static byte[] Zipped(ReadOnlySpan<byte> content)
    {
        using var file = new MemoryStream();
        using (var packed = new GZipStream(file, CompressionLevel.Fastest))
            packed.Write(content);
        return file.ToArray();
    }

    private object Execute(string file, string statement)
    {
        using var connection = new SqliteConnection($"Data Source={Path.Join(Source, file)};Pooling=false");
        return connection.Run(statement);
    }

    /// <summary>Leaves a robot with a snapshot and steps after it, a short one, and one that was deleted.</summary>
    private async Task<List<string>> FillAsync()
    {
        await using var node = await InnerNode.StartAsync("--data", Source);
        var answers = await node.DriveAsync("rover", 0, Last);
        await node.DriveAsync("other", 0, 2);
        await node.DriveAsync("gone", 0, 2);
        await node.SucceedAsync(HttpMethod.Delete, "/v1/robots/gone");
        await Wait.UntilAsync("the snapshot is saved", () =>
            Task.FromResult(Execute("snapshots.db", "SELECT count(*) FROM snapshot") is 1L));
        return answers;
    }
}
