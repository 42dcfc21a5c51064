using System.IO.Pipelines;
using System.Text;
using Rub.Host.Api.Client;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Math.Geometry;
using Rub.Perception.Simulation;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public class ProcessTests
{
    [SkippableFact]
    public async Task SIGKILL_loses_and_doubles_no_step()
    {
        LongTests.Require();
        using var folder = new TempFolder();

        var run = await KillRun.RunAsync(
            SyntheticLog.Laps(Space.Planar, 120, 30, seed: 3),
            kills: 3,
            seed: 1,
            folder.Path,
            "--snapshot-steps",
            "20");

        Assert.Equal((0, 0), (run.Lost, run.Doubled));
        Assert.InRange(run.Distance, 0, 0.01);
    }

    [SkippableFact]
    public async Task A_store_is_held_until_SIGTERM_which_finishes_the_step_in_flight()
    {
        LongTests.Require();
        Skip.If(OperatingSystem.IsWindows(), "Windows has no SIGTERM.");
        using var folder = new TempFolder();
        using var server = await ServerProcess.StartAsync(folder.Path);
        (await server.Http.PutAsync("v1/robots/r", new StringContent(TestService.Origin))).EnsureSuccessStatusCode();
        var second = await Cli.RunAsync("serve", "--data", folder.Path, "--urls", "http://127.0.0.1:0");
        Assert.Equal((1, true), (second.Code, second.Error.Contains("another process holds this store")));

        // The body is sent only once the service asks for it, and ends only once the service is stopping.
        using var events = await server.Http.GetStreamAsync("v1/robots/r/events");
        using var http = new HttpClient(
            new SocketsHttpHandler { Expect100ContinueTimeout = Timeout.InfiniteTimeSpan, UseProxy = false });
        var body = new Pipe(new(pauseWriterThreshold: 1, resumeWriterThreshold: 1));
        http.DefaultRequestHeaders.ExpectContinue = true;
        var step = http.PutAsync(
            $"{server.Http.BaseAddress}v1/robots/r/steps/1", new StreamContent(body.Reader.AsStream()));
        await body.Writer.WriteAsync(Encoding.UTF8.GetBytes(TestService.Forward));
        server.Process.Signal("TERM");
        await events.CopyToAsync(Stream.Null);
        await body.Writer.CompleteAsync();

        Assert.Equal(200, (int)(await step).StatusCode);
        await server.Process.WaitForExitAsync();
        Assert.True(server.Process.ExitCode == 0, server.Log);
        await using var reopened = new TestService();
        foreach (var file in Directory.GetFiles(folder.Path, "*.db"))
            File.Copy(file, Path.Join(reopened.Folder, Path.GetFileName(file)));
        await reopened.InitializeAsync();
        Assert.Equal(1, (await new RobotClient(reopened.Http, "r").StatusAsync(default)).Step);
    }
}
