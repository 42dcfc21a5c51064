using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Api.Contracts;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Wire;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster;

public sealed class HistoryTests(TestPostgres postgres) : IClassFixture<TestPostgres>, IDisposable
{
    private const string Robot = "/v1/robots/rover";

    private readonly TempFolder folder = new();
    private readonly List<string> answers = [];
    private Frame[] frames;
    private Retention retain = Retention.Map;

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task By_default_the_journal_answers_for_what_memory_and_snapshots_no_longer_hold()
    {
        const int Last = StoredRobot.RecentSteps + 400;
        var (log, truth) = new Patrol(PatrolKind.Closures, Seed: 1, Across: 2, Up: 1).First(Last + 1);
        frames = [.. log.Steps.Select(step => step.Frame)];
        string path;
        await using (var node = await InnerNode.StartAsync("--data", folder["a"]))
        {
            await DriveAsync(node, Last - 100);
            await Cli.JsonAsync("export", "--data", folder["a"], "--out", folder["a.rub"]);
            await DriveAsync(node, Last);
            path = await node.GetAsync($"{Robot}/trajectory.tum");
        }
        await Cli.JsonAsync("import", folder["a.rub"], "--data", folder["b"]);
        await using var moved = await InnerNode.StartAsync("--data", folder["b"]);
        answers.RemoveRange(Last - 99, 100);
        await DriveAsync(moved, Last);

        foreach (var step in (int[])[0, 1, 255, 256, 300, Last - 100])
            Assert.Equal(answers[step], (await SendAsync(moved, step)).Body);
        Assert.Equal(answers[..(Last - 100)], await moved.EventsAsync("rover", Last - 100));
        var before = Rows(path);
        var after = Rows(await moved.GetAsync($"{Robot}/trajectory.tum"));
        Assert.Equal(Enumerable.Range(0, Last + 1).Select(step => 100.0 + step), after.Select(row => row[0]));
        Assert.All(before.Zip(after), pair => Assert.Equal(pair.First[1], pair.Second[1], 0.02));
        Assert.InRange(truth.ErrorOf(after.Select(row => new Math.Geometry.Point3(row[1], row[2], 0))).Rmse, 0, 0.1);
    }

    [SkippableTheory]
    [InlineData(false, "map")]
    [InlineData(false, "20")]
    [InlineData(true, "map")]
    public async Task With_limited_history_the_store_stops_growing_and_what_is_older_is_refused(
        bool onPostgres, string retained)
    {
        LongTests.Require();
        const int History = 256, Stretch = 64;
        frames = [.. new Patrol(
            PatrolKind.Landmarks, 1, Across: 1, Up: 1).Steps().Take(12 * Stretch).Select(step => step.Frame)];
        retain = Retention.Parse(retained);
        string[] store = onPostgres ? ["--postgres", postgres.NewDatabase()] : ["--data", folder["a"]];
        List<(long Events, int Poses, int Factors)> counts = [];
        foreach (var last in (int[])[7 * Stretch - 1, 12 * Stretch - 1])
        {
            await using var node = await InnerNode.StartAsync([.. store, "--history-steps", $"{History}"]);
            await DriveAsync(node, last);
            await Wait.UntilAsync("the journal is cut", () => Task.FromResult(Events() <= History + Stretch));
            var status = JsonNode.Parse(await node.GetAsync(Robot));
            counts.Add((Events(), (int)status["retained"]["poses"], (int)status["retained"]["factors"]));
        }
        Assert.Equal(counts[0].Events, counts[1].Events);
        Assert.InRange(counts[1].Poses, 1, counts[0].Poses + 2);
        Assert.InRange(counts[1].Factors, 1, 1.3 * counts[0].Factors);

        await Cli.JsonAsync(["export", .. store, "--out", folder["a.rub"]]);
        await Cli.JsonAsync("import", folder["a.rub"], "--data", folder["b"]);
        File.Delete(Path.Join(folder["b"], SqliteStore.SnapshotFile));
        await using var moved = await InnerNode.StartAsync("--data", folder["b"]);
        var first = frames.Length - History;
        Assert.Equal(Enumerable.Range(first, History).Select(step => 100.0 + step),
            Rows(await moved.GetAsync($"{Robot}/trajectory.tum")).Select(row => row[0]));
        Assert.Equal(answers[first], (await SendAsync(moved, first)).Body);
        var repeat = await SendAsync(moved, first - 1);
        Assert.True(repeat.Status == HttpStatusCode.Conflict && repeat.Body.Contains("no longer kept"), repeat.Body);
        var old = $$"""{"observations":[{"type":"pose","from":{{first - 1}},"value":[0,0,0],"sigmas":[1,1,1]}]}""";
        var closure = await moved.SendAsync(HttpMethod.Put, $"{Robot}/amendments/1", old);
        Assert.True(
            closure.Status == HttpStatusCode.UnprocessableContent && closure.Body.Contains("too old"), closure.Body);
        await moved.SucceedAsync(HttpMethod.Delete, Robot);

        long Events()
        {
            const string Rovers = "journal WHERE persistence_id = 'robot-rover'";
            if (onPostgres)
                return (long)TestPostgres.Run(store[1], $"SELECT count(*) FROM rub.{Rovers}");
            using var journal = new SqliteConnection(
                $"Data Source={Path.Join(store[1], SqliteStore.JournalFile)};Pooling=false");
            return (long)journal.Run($"SELECT count(*) FROM {Rovers}");
        }
    }

    private static double[][] Rows(string tum) =>
    [
        .. tum.Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => Array.ConvertAll(line.Split(' '), double.Parse)),
    ];

    private async Task DriveAsync(Node node, int last)
    {
        while (answers.Count <= last)
        {
            var (status, body) = await SendAsync(node, answers.Count);
            Assert.True((int)status / 100 == 2, body);
            answers.Add(body);
        }
    }

    private Task<(HttpStatusCode Status, string Body)> SendAsync(Node node, int step) => node.InsistAsync(
        HttpMethod.Put, step == 0 ? Robot : $"{Robot}/steps/{step}",
        Encoding.UTF8.GetString(ApiJson.Write(
            step == 0
                ? FrameEncoder.Create(frames[0], new() { Retain = retain }, 100)
                : FrameEncoder.Step(frames[step], step, 100 + step))));
}
