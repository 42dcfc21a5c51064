using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Archive;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Storage.Sqlite;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception.Robots;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public sealed class AmendmentStoreTests : IDisposable
{
    private const string Robot = "v1/robots/rover";

    private static readonly string Fixture = Path.Join(AppContext.BaseDirectory, "Service", "Fixtures", "format-1");

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [SkippableFact]
    public async Task A_service_that_is_killed_between_amendments_loses_none()
    {
        LongTests.Require();
        var answers = new List<string>();
        for (var life = 0; life < 3; life++)
        {
            using var server = await ServerProcess.StartAsync(folder.Path, "--snapshot-steps", "5");
            await PutAsync(server.Http, Robot, TestService.Origin);
            await PutAsync(server.Http, $"{Robot}/steps/1", TestService.Forward);
            var status = JsonNode.Parse(await server.Http.GetStringAsync(Robot));
            Assert.Equal(
                (answers.Count, 1 + answers.Count - answers.Count / 4),
                ((int)status["amendment"], (int)status["factors"]));
            foreach (var (number, answer) in answers.Index())
                Assert.Equal(
                    answer, await PutAsync(server.Http, $"{Robot}/amendments/{number + 1}", Amendment(number + 1)));
            for (var count = 0; count < 4; count++)
                answers.Add(await PutAsync(
                    server.Http, $"{Robot}/amendments/{answers.Count + 1}", Amendment(answers.Count + 1)));
        }

        // Odometry says 1, and fixes 4 to 12 are left, each as sure as it.
        Assert.Equal(
            (1 + Enumerable.Range(4, 9).Sum(n => 1 + n / 100.0)) / 10,
            (double)JsonNode.Parse(answers[^1])["pose"][0],
            1e-4);

        // Every fourth retracts a fix of the first life.
        static string Amendment(int n) => $$"""
            {"observations":[{"type":"position","id":{{n}},"value":[1.{{n:D2}},0],
             "sigmas":[0.1,0.1]}],"retract":[{{(n % 4 == 0 ? n / 4 : "")}}]}
            """;
    }

    [Fact]
    public async Task A_robot_of_format_1_is_amended_and_reads_the_same_from_its_snapshot_its_journal_and_an_archive()
    {
        await using var service = new TestService();
        foreach (var file in Directory.GetFiles(Fixture, "*.db"))
            File.Copy(file, Path.Join(service.Folder, Path.GetFileName(file)));
        await service.InitializeAsync();
        await service.PutAsync($"{Robot}/amendments/1", """
            {"observations":[{"type":"position","at":3,"id":"wrong","value":[5,2],"sigmas":[0.1,0.1]},
                             {"type":"position","at":4,"id":"right","value":[4,0.1],"sigmas":[0.1,0.1]}]}
            """);
        var retraction = await service.PutAsync($"{Robot}/amendments/2", """{"retract":["wrong"]}""");
        Assert.True((bool)retraction.Json["settled"]);
        var expected = await PathAsync(service);
        await service.StopAsync();
        Assert.Equal(3L, Scalar(Path.Join(service.Folder, SqliteStore.JournalFile), "PRAGMA user_version"));

        await using var imported = new TestService();
        await Cli.JsonAsync("export", "--data", service.Folder, "--out", folder["all.rub"]);
        await Cli.JsonAsync("import", folder["all.rub"], "--data", imported.Folder);
        File.Delete(Path.Join(service.Folder, SqliteStore.SnapshotFile));
        foreach (var copy in (TestService[])[service, imported])
        {
            await copy.InitializeAsync();
            Assert.All(expected.Zip(await PathAsync(copy)), pair => Assert.Equal(pair.First, pair.Second, 1e-3));
            Assert.Equal(
                retraction.Text, (await copy.PutAsync($"{Robot}/amendments/2", """{"retract":["wrong"]}""")).Text);
            Assert.Equal(200, (await copy.PutAsync($"{Robot}/amendments/3", """{"retract":["right"]}""")).Status);
            await copy.PutAsync($"{Robot}/amendments/4", """{"retain":2}""");
            var reduced = await copy.PutAsync($"{Robot}/amendments/5", """{"retain":"map"}""");
            Assert.Equal(2, (int)(await copy.GetAsync(Robot)).Json["retained"]["poses"]);
            Assert.Equal((200, expected.Length), (reduced.Status, (await PathAsync(copy)).Length));
        }
    }

    [Fact]
    public async Task A_journal_whose_start_is_cut_off_opens_goes_on_and_can_be_moved()
    {
        var robot = StoredRobot.Start(new(Space.Planar));
        foreach (var (_, frame) in SyntheticLog.Laps(Space.Planar, 10, 8, seed: 1).Steps)
        {
            var proposal = new StoredProposal(robot, frame, 0);
            robot = proposal.Record(Cycle.Prepare(robot.State, null).Perceive(proposal.Input).Correct()).Next;
        }
        var start = new RobotBase
        {
            Robot = (robot with { Steps = new(8, robot.Steps.Encoded.RemoveRange(0, 8)) }).ToSnapshot(),
        };
        var content = Google.Protobuf.ByteString.CopyFrom(StoreSerializer.Encode(start));
        using (var file = File.Create(folder["cut.rub"]))
            ArchiveFile.Write(
                file, [new() { Robot = "rover" }, new() { Record = new() { Manifest = "base/2", Content = content } }]);
        await using var service = new TestService();
        await Cli.JsonAsync("import", folder["cut.rub"], "--data", service.Folder);
        await service.InitializeAsync();

        Assert.Equal(10, (int)(await service.PutAsync($"{Robot}/steps/10", TestService.Forward)).Json["step"]);
        Assert.Equal(11, (await service.GetAsync($"{Robot}/map")).Json["poses"].AsArray().Count);
        var expired = await service.PutAsync($"{Robot}/steps/3", TestService.Forward);
        Assert.Contains("no longer kept", expired.Text);
        Assert.Equal("answer-expired", expired.Code);
        Assert.Equal(
            10,
            (int)(await Cli.JsonAsync(
                "export", "--data", service.Folder, "--out", folder["on.rub"]))["robots"][0]["step"]);
    }

    private static async Task<double[]> PathAsync(TestService service) =>
        [.. (await service.GetAsync($"{Robot}/map"))
            .Json["poses"].AsArray().SelectMany(pose => pose["pose"].AsArray().GetValues<double>())];

    private static async Task<string> PutAsync(HttpClient http, string route, string body) =>
        await (await http.PutAsync(route, new StringContent(body))).EnsureSuccessStatusCode()
            .Content.ReadAsStringAsync();

    private static object Scalar(string database, string statement)
    {
        using var connection = new SqliteConnection($"Data Source={database};Pooling=false");
        return connection.Run(statement);
    }
}
