using System.Net;
using Rub.Host.Tests.Service.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public sealed class WarningListTests(TestService service) : IClassFixture<TestService>, IDisposable
{
    private const string Graph = "VERTEX_SE2 0 0 0 0\nEDGE_SE2 0 1 1 0 0 1 0 0 1 0 1\nEDGE_SE2 1 2 1 0 0 1 0 0 1 0 1\n";

    private readonly TempFolder folder = new();

    [Fact]
    public async Task The_lists_are_there_when_they_are_empty()
    {
        await File.WriteAllTextAsync(folder["log.g2o"], Graph);

        var summary = await Cli.JsonAsync("replay", folder["log.g2o"]);

        Assert.All((string[])["health", "calibration", "warnings"], key => Assert.Empty(summary[key].AsArray()));
    }

    [Fact]
    public async Task The_summary_and_the_report_have_every_warning_of_the_reader_the_run_and_its_files()
    {
        var log = folder["<b>.g2o"];
        await File.WriteAllTextAsync(log, Graph + "EDGE_SE2 0 2 2 0 0 1 0 0 1 0 1\nNOTE 1\n");
        Directory.CreateDirectory(folder["out"]);
        await File.WriteAllTextAsync(folder["out/map.pgm"], "");

        var run = await Cli.RunAsync("replay", log, "--retain", "1", "--out", folder["out"], "--json");

        var warnings = WarningsOf(run, count: 3);
        var report = await File.ReadAllTextAsync(folder["out/report.html"]);
        Assert.All(warnings, line => Assert.Contains(WebUtility.HtmlEncode(line.Split(": warning: ")[1]), report));
        Assert.DoesNotContain("<b>", report);
        WarningsOf(await Cli.RunAsync("replay", log, "--retain", "1", "--server", service.Url, "--json"), count: 2);
    }

    public void Dispose() => folder.Dispose();

    private static string[] WarningsOf(Cli run, int count)
    {
        string[] warnings = [.. run.Json["warnings"].AsArray().GetValues<string>()];
        Assert.Equal(run.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries), warnings);
        Assert.Equal(count, warnings.Length);
        return warnings;
    }
}
