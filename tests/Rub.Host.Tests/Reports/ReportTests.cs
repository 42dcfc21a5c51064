using Rub.Host.Reports;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Runs;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Reports;

public class ReportTests
{
    private static readonly Series Some = Series.ByStep("some", Series.Blue, [1, 3, 2]);

    [Fact]
    public void Users_text_stays_text()
    {
        const string Text = "<script>'\"&";
        var summary = new RunSummary();
        summary.Add(Text, Text);
        var chart = new Chart(Text, Text, Text, [Some with { Name = Text }]);
        var (page, _) = Written(new(Text, summary, [() => chart]) { Tables = [new(Text, [[Text]])] });

        Assert.DoesNotContain("<script", page);
        Assert.Equal(10, page.Split("&lt;script&gt;&#39;&quot;&amp;").Length - 1);
    }

    [Fact]
    public void A_figure_that_fails_costs_only_itself()
    {
        var (page, warnings) =
            Written(new(
                "t", new(), [() => throw new DllNotFoundException("no Skia"), () => new("next", "x", "y", [Some])]));

        Assert.All([page, warnings], text => Assert.Contains("a figure could not be drawn: no Skia", text));
        Assert.Contains("data:image/png", page);
    }

    [Fact]
    public void A_long_run_makes_a_small_figure()
    {
        var random = new Random(1);
        var trace = new UpdateTrace("t", Series.Blue,
            [.. Enumerable.Range(0, 100_000).Select(_ => new UpdateReport { Milliseconds = random.NextDouble() })]);
        Assert.InRange(StepCharts.Latency(trace).ToSvg().Length, 1000, 200_000);
    }

    [Theory]
    [InlineData(new double[0])]
    [InlineData(new[] { 0.0 })]
    [InlineData(new[] { 5e6, 5e6 })]
    [InlineData(new[] { double.NaN, 1e-300, 1e300 })]
    public void Any_values_can_be_drawn(double[] values)
    {
        var chart = new Chart("t", "x", "y", [Series.ByStep("s", Series.Red, values)]);
        Assert.All([chart, chart with { LogY = true }, chart with { IsMap = true }],
            variant => Assert.DoesNotContain("'NaN'", variant.ToSvg()));
    }

    [Fact]
    public void A_poses_ellipse_is_turned_into_the_world()
    {
        // 2 m along the heading, which is up the page, and 0.5 m across it.
        var outline = new PlanView(0, 1)
            .Ellipse(new Pose2(10, 20, double.Pi / 2), new[,] { { 4, 0, 0 }, { 0, 0.25, 0 }, { 0, 0, 1 } }, 1).ToList();
        Assert.Equal(10.5, outline.Max(point => point.X), 1e-9);
        Assert.Equal(22, outline.Max(point => point.Y), 1e-9);
    }

    private static (string Page, string Warnings) Written(Report report)
    {
        using var temporary = new TempFolder();
        using var warnings = new StringWriter();
        using var folder = OutputFolder.Open(temporary.Path, [], CancellationToken.None);
        report.Write(folder, warnings);
        folder.Commit();
        return (File.ReadAllText(temporary[Report.FileName]), warnings.ToString());
    }
}
