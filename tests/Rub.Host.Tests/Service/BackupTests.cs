using System.Diagnostics;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Tests.Support;
using static Rub.Host.Tests.Service.Support.StoreFiles;

namespace Rub.Host.Tests.Service;

public sealed class BackupTests : IAsyncLifetime, IAsyncDisposable
{
    private readonly TestService service = new() { Settings = { ["RUB_SNAPSHOT_STEPS"] = "5" } };

    private string Journal => Path.Join(service.Folder, "journal.db");

    private string Snapshots => Path.Join(service.Folder, "snapshots.db");

    public Task InitializeAsync() => service.InitializeAsync();

    public Task DisposeAsync() => service.DisposeAsync();

    async ValueTask IAsyncDisposable.DisposeAsync() => await DisposeAsync();

    [Fact]
    public async Task An_older_journal_wins_over_newer_snapshots_and_gets_no_gap()
    {
        var robot = await service.NewRobotAsync(steps: 3);
        var backup = Path.Join(service.Folder, "backup");
        Execute(Journal, $"VACUUM INTO '{backup}'");
        await DriveAsync(robot, 4, 5, TestService.Forward);
        var younger = await service.NewRobotAsync(steps: 5);
        await StopWithSnapshotsAsync(2);
        File.Move(backup, Journal, overwrite: true);

        using (var restored = await ServerProcess.StartAsync(service.Folder))
        {
            Assert.Contains("\"step\":3", await restored.Http.GetStringAsync(robot));
            Assert.Equal(404, (int)(await restored.Http.GetAsync(younger)).StatusCode);
            (await restored.Http.PutAsync($"{robot}/steps/4", new StringContent(TestService.Forward)))
                .EnsureSuccessStatusCode();
            await Wait.UntilAsync(
                "it warns of both", () => Task.FromResult(restored.Log.Split("newer than the journal").Length == 3));
        }
        Assert.Equal(
            5L,
            Execute(Journal, $"SELECT max(sequence_number) FROM journal WHERE persistence_id = '{EntityOf(robot)}'"));
    }

    [Fact]
    public async Task A_snapshot_of_another_history_of_the_same_length_is_not_believed()
    {
        var robot = await service.NewRobotAsync();
        var other = await service.NewRobotAsync(steps: 5);
        await DriveAsync(robot, 1, 5, TestService.Forward.Replace("[1,0,0]", "[2,0,0]"));
        await StopWithSnapshotsAsync(2);
        Execute(
            Snapshots,
            "UPDATE snapshot SET snapshot = (SELECT snapshot FROM snapshot WHERE persistence_id = "
                + $"'{EntityOf(other)}')");

        await service.InitializeAsync();

        Assert.Equal(10, (await service.GetAsync(robot)).Numbers("pose")[0], 1e-9);
    }

    [Fact]
    public async Task A_robot_that_went_on_across_a_gap_still_loads_from_its_snapshot()
    {
        var robot = await service.NewRobotAsync(steps: 7);
        await StopWithSnapshotsAsync(1);
        Execute(
            Journal,
            $"DELETE FROM journal WHERE persistence_id = '{EntityOf(robot)}' AND sequence_number BETWEEN 4 AND 6");

        await service.InitializeAsync();

        Assert.Equal(7, (await service.GetAsync(robot)).Numbers("pose")[0], 1e-9);
    }

    [SkippableTheory]
    [InlineData("journal.db")]
    [InlineData("journal.db", "journal.db-wal", "snapshots.db", "snapshots.db-wal")]
    [InlineData("journal.db", "journal.db-wal", "journal.db-shm")]
    public async Task A_backup_that_is_read_only_is_exported_whole(params string[] files)
    {
        using var folder = new TempFolder();
        var backup = Directory.CreateDirectory(Path.Join(folder.Path, "a backup? 100%")).FullName;
        var readOnly = OwnMounts.Prefix("mount --bind -o ro \"$0\" \"$0\"", backup);
        await service.NewRobotAsync(steps: 3);
        // While it runs, the newest steps are in the write-ahead log alone.
        if (!files.Contains("journal.db-wal"))
            await service.StopAsync();
        Shell.Run("cp", [.. files.Select(file => Path.Join(service.Folder, file)), backup]);

        var rub = Path.Join(AppContext.BaseDirectory, "rub");
        var archive = Path.Join(folder.Path, "a.rub");
        string[] command = [.. readOnly, rub, "export", "--data", backup, "--out", archive];
        using var run = Process.Start(new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        });

        Assert.Equal("", await run.StandardError.ReadToEndAsync());
        Assert.EndsWith("at step 3\n", await run.StandardOutput.ReadToEndAsync());
    }

    private static string EntityOf(string route) => $"robot-{route.Split('/')[^1]}";

    private async Task DriveAsync(string robot, int first, int last, string body)
    {
        for (var step = first; step <= last; step++)
            Assert.Equal(200, (await service.PutAsync($"{robot}/steps/{step}", body)).Status);
    }

    private async Task StopWithSnapshotsAsync(long count)
    {
        const string Count = "SELECT count(*) FROM snapshot WHERE persistence_id NOT LIKE '%warm-up%'";
        await Wait.UntilAsync(
            "the snapshots are written", () => Task.FromResult(Execute(Snapshots, Count).Equals(count)));
        await service.StopAsync();
    }
}
