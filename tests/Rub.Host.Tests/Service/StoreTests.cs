using System.Text.Json.Nodes;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;
using static Rub.Host.Tests.Service.Support.StoreFiles;

namespace Rub.Host.Tests.Service;

public class StoreTests
{
    private const double Exact = 1e-7;

    /// <summary>
    /// The fixture is never written again. Its answers are those of the process that wrote it, before any restart.
    /// </summary>
    [Theory]
    [InlineData("whole")]
    [InlineData("a damaged snapshot")]
    [InlineData("a damaged snapshot file")]
    public async Task A_store_of_format_1_opens_with_every_robot_as_it_was(string condition)
    {
        await using var service = new TestService();
        CopyFormat1(service.Folder);
        var snapshots = Path.Join(service.Folder, SqliteStore.SnapshotFile);
        if (condition == "a damaged snapshot")
            Execute(snapshots, "UPDATE snapshot SET snapshot = substr(snapshot, 1, length(snapshot) - 100)");
        if (condition == "a damaged snapshot file")
            await File.WriteAllBytesAsync(snapshots, new byte[5000].Select(_ => (byte)7).ToArray());
        await service.InitializeAsync();

        await AssertAnswersAsync(service, Format1, _ => Exact);
        Assert.Equal(condition == "a damaged snapshot file" ? 1 : 0, service.Warnings.Count);
    }

    /// <summary>
    /// Nor is this one written again. It has scans, a saved map, an IMU, marginals, amendments and a rejected closure.
    /// A map is settled anew when it is read, and so comes back only as nearly as that settles.
    /// </summary>
    [Theory]
    [InlineData("journal.db snapshots.db")]
    [InlineData("journal.db")]
    public async Task A_store_of_format_2_opens_with_every_robot_as_it_was(string files)
    {
        await using var service = new TestService();
        var fixture = Path.Join(AppContext.BaseDirectory, "Service", "Fixtures", "format-2");
        foreach (var file in files.Split(' '))
            File.Copy(Path.Join(fixture, file), Path.Join(service.Folder, file));
        await service.InitializeAsync();

        await AssertAnswersAsync(service, fixture, route => route.Split('/')[^1] is "map" or "rejected" ? 0.01 : Exact);
    }

    [Fact]
    public async Task A_damaged_event_stops_its_own_robot_only()
    {
        await using var service = new TestService();
        CopyFormat1(service.Folder);
        Execute(Path.Join(service.Folder, SqliteStore.JournalFile), """
            UPDATE journal SET message = substr(message, 2)
              WHERE ordering = (SELECT max(ordering) FROM journal WHERE persistence_id = 'robot-rover')
            """);
        await service.InitializeAsync();

        var answer = await service.GetAsync("v1/robots/rover");
        Assert.Equal((503, "load-failed"), (answer.Status, answer.Code));
        Assert.Contains("checksum", answer.Text);
        Assert.Equal(200, (await service.GetAsync("v1/robots/drone")).Status);
        Assert.Equal(204, (await service.SendAsync(HttpMethod.Delete, "v1/robots/rover", null)).Status);
    }

    [Fact]
    public async Task A_write_that_SQLite_refuses_gets_503_and_works_later()
    {
        await using var service = new TestService();
        await service.InitializeAsync();
        var robot = await service.NewRobotAsync(steps: 1);
        var journal = Path.Join(service.Folder, SqliteStore.JournalFile);
        Execute(
            journal,
            "CREATE TRIGGER no_room BEFORE INSERT ON journal BEGIN SELECT RAISE(ABORT, 'the disk is full'); END");

        var refused = await service.PutAsync($"{robot}/steps/2", TestService.Forward);
        Assert.Equal((503, TimeSpan.FromSeconds(1)), (refused.Status, refused.Response.Headers.RetryAfter.Delta));
        Assert.Equal("store-failed", refused.Code);
        Assert.Equal(1, (int)(await service.GetAsync(robot)).Json["step"]);

        Execute(journal, "DROP TRIGGER no_room");
        Assert.Equal(2, (await service.PutAsync($"{robot}/steps/2", TestService.Forward)).Numbers("pose")[0], 1e-9);
    }

    [Theory]
    [InlineData("PRAGMA user_version = 4", "from a newer version")]
    [InlineData("PRAGMA application_id = 7", "not Rub's")]
    public async Task A_store_that_is_not_ours_to_read_is_refused_and_left_alone(string change, string reason)
    {
        using var folder = new TempFolder();
        CopyFormat1(folder.Path);
        var journal = Path.Join(folder.Path, SqliteStore.JournalFile);
        Execute(journal, change);
        var before = await File.ReadAllBytesAsync(journal);

        var run = await Cli.RunAsync("serve", "--data", folder.Path, "--urls", "http://127.0.0.1:0");

        Assert.Equal(1, run.Code);
        Assert.Contains(reason, run.Error);
        Assert.Equal(before, await File.ReadAllBytesAsync(journal));
    }

    private static async Task AssertAnswersAsync(TestService service, string fixture, Func<string, double> toleranceOf)
    {
        foreach (var exchange in JsonNode.Parse(await File.ReadAllTextAsync(Path.Join(fixture, "answers.json")))
            .AsArray())
        {
            var route = (string)exchange["route"];
            var answer = await (exchange["put"] is { } body
                ? service.PutAsync(route, body.ToJsonString())
                : service.GetAsync(route));
            AssertSame(exchange["answer"], answer.Json, toleranceOf(route));
        }
    }

    /// <summary>Later versions may add keys.</summary>
    private static void AssertSame(JsonNode expected, JsonNode actual, double tolerance)
    {
        if (expected is JsonObject fields)
            foreach (var (name, value) in fields)
                AssertSame(value, actual[name], tolerance);
        else if (expected is JsonArray items)
        {
            Assert.Equal(items.Count, actual.AsArray().Count);
            foreach (var (index, item) in items.Index())
                AssertSame(item, actual[index], tolerance);
        }
        else if (expected.AsValue().TryGetValue<double>(out var number))
            Assert.True(
                double.Abs(number - (double)actual) < tolerance, $"{expected.GetPath()} is {actual}, not {number}");
        else
            Assert.Equal(expected.ToString(), actual.ToString());
    }
}
