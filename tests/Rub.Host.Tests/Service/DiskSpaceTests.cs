using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public class DiskSpaceTests
{
    [SkippableFact]
    public async Task On_a_full_disk_the_service_is_not_ready_but_reads_and_deletes_and_so_mends()
    {
        using var folder = new TempFolder();
        using var server = await ServerProcess.StartAsync(
            OwnMounts.Prefix("mount -t tmpfs -o size=16m none \"$0\"", folder.Path), folder.Path);
        var http = server.Http;
        var disk = $"/proc/{server.Process.Id}/root{folder.Path}";
        await ServerProcess.WaitUntilReadyAsync(http);
        for (var step = 0; step <= 60; step++)
        {
            Assert.InRange(await StepAsync("large", step, Sightings("elm", 200)), 200, 201);
            Assert.InRange(await StepAsync("small", step, Sightings("oak", 1)), 200, 201);
        }

        Fill(Path.Join(disk, "somebody-elses"));
        await Wait.UntilAsync("the log says so", () => Task.FromResult(server.Log.Contains("disk is full")));
        Assert.Equal(503, (int)(await http.GetAsync("health/ready")).StatusCode);
        for (var attempt = 0; attempt < 3; attempt++)
            Assert.Equal(503, await StepAsync("small", 61, ""));
        var refused = await http.PutAsync("v1/robots/small/steps/61", new StringContent(TestService.Forward));
        Assert.Contains("\"code\":\"store-full\"", await refused.Content.ReadAsStringAsync());
        Assert.Contains("\"step\":60", await http.GetStringAsync("v1/robots/small/map"));
        Assert.DoesNotContain("Loaded robot", server.Log);

        Assert.Equal(204, (int)(await http.DeleteAsync("v1/robots/large")).StatusCode);
        Assert.InRange(new FileInfo(Path.Join(disk, "journal.db")).Length, 1, 150_000);
        await ServerProcess.WaitUntilReadyAsync(http);
        Assert.Equal(200, await StepAsync("small", 61, ""));

        async Task<int> StepAsync(string robot, int step, string sightings) =>
            (int)(await http.PutAsync(Laps.Path(robot, step), new StringContent(Body(step, sightings)))).StatusCode;
    }

    [SkippableTheory]
    [InlineData(10, 5)]
    [InlineData(24, 100)]
    public async Task A_disk_that_the_robots_have_filled_themselves_is_mended_by_deleting_one(
        int megabytes, int sightings)
    {
        LongTests.Require();
        using var folder = new TempFolder();
        using var server = await ServerProcess.StartAsync(
            OwnMounts.Prefix($"mount -t tmpfs -o size={megabytes}m none \"$0\"", folder.Path),
            folder.Path,
            "--snapshot-steps",
            "10");
        var step = 0;
        while (await StepAsync("one") && await StepAsync("two"))
            step++;

        Assert.Equal(204, (int)(await server.Http.DeleteAsync("v1/robots/one")).StatusCode);

        await ServerProcess.WaitUntilReadyAsync(server.Http);
        Assert.True(await StepAsync("two"), server.Log);

        async Task<bool> StepAsync(string robot) =>
            (await server.Http.PutAsync(
                Laps.Path(robot, step), new StringContent(Body(step, Sightings("ash", sightings)))))
                .IsSuccessStatusCode;
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_deleted_robot_leaves_the_files_though_it_shared_every_page_with_another(bool inAnOldStore)
    {
        LongTests.Require();
        await using var service = new TestService();
        if (inAnOldStore)
            StoreFiles.CopyFormat1(service.Folder);
        await service.InitializeAsync();
        List<string> answers = [];
        for (var step = 0; step < 400; step++)
        {
            await service.PutAsync(Laps.Path("gone", step), Body(step, Sightings("telltale", 1)));
            answers.Add((await service.PutAsync(Laps.Path("kept", step), Body(step, Sightings("ordinary", 1)))).Text);
        }
        await service.StopAsync();
        var before = JournalBytes();
        await service.InitializeAsync();

        Assert.Equal(204, (await service.SendAsync(HttpMethod.Delete, "v1/robots/gone", null)).Status);

        await service.StopAsync();
        var fixture = inAnOldStore ? new FileInfo(Path.Join(StoreFiles.Format1, "journal.db")).Length : 0;
        Assert.InRange(JournalBytes() - fixture, 0, 0.65 * (before - fixture));
        foreach (var file in Directory.GetFiles(service.Folder))
            Assert.Equal(-1, (await File.ReadAllBytesAsync(file)).AsSpan().IndexOf("telltale"u8));
        File.Delete(Path.Join(service.Folder, "snapshots.db"));
        await service.InitializeAsync();
        foreach (var step in (int[])[0, 200, 399])
            Assert.Equal(
                answers[step],
                (await service.PutAsync(Laps.Path("kept", step), Body(step, Sightings("ordinary", 1)))).Text);

        long JournalBytes() => new FileInfo(Path.Join(service.Folder, "journal.db")).Length;
    }

    private static string Body(int step, string sightings) => step == 0
        ? TestService.Origin
        : $$"""
            {"motion":{"delta":[0,0,0],"sigmas":[0.1,0.1,0.01]},"observations":[{{sightings.Replace("#", $"{step}")}}]}
            """;

    private static string Sightings(string name, int count) =>
        string.Join(',', Enumerable.Range(0, count).Select(number =>
            $$"""{"type":"point","landmark":"{{name}}-#-{{number}}","value":[1,{{number}}],"sigmas":[0.2,0.2]}"""));

    private static void Fill(string path)
    {
        using var file = new FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.None, bufferSize: 0);
        Assert.Throws<IOException>(void () =>
        {
            while (true)
                file.Write(new byte[4096]);
        });
    }
}
