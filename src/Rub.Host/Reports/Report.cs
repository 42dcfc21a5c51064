using System.Net;
using Rub.Perception.Runs;

namespace Rub.Host.Reports;

/// <summary>One page that needs no other file, no script and no network.</summary>
/// <param name="Charts">Made only when they are drawn, so that one that fails takes nothing else with it.</param>
internal sealed record Report(string Title, RunSummary Summary, IReadOnlyList<Func<Chart>> Charts)
{
    public const string FileName = "report.html";

    private const string Head = """
        <!doctype html>
        <html lang="en">
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy"
          content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
        <style>
        body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff }
        body { max-width: 1100px; margin: 24px auto; padding: 0 16px }
        h1 { font-size: 24px; overflow-wrap: anywhere }
        #warnings { margin: 0 0 24px; padding: 8px 16px; background: #fff8e8; border-left: 4px solid #d9730d }
        #warnings h2 { margin: 0; font-size: 15px }
        #warnings ul { margin: 4px 0; padding-left: 20px; max-height: 24em; overflow: auto; overflow-wrap: anywhere }
        table { border-collapse: collapse; margin: 0 0 24px }
        th, td { padding: 2px 20px 2px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #eee }
        th { white-space: nowrap }
        .numbers :is(td, th):not(:first-child) { text-align: right; font-variant-numeric: tabular-nums }
        caption { font-weight: 600; text-align: left }
        main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); gap: 16px }
        figure { margin: 0 }
        .wide { grid-column: 1 / -1 }
        </style>
        """;

    public IReadOnlyList<Table> Tables { get; init; } = [];

    /// <summary>Stages the page, and adds its path to the summary.</summary>
    /// <param name="figureFiles">Also stages each figure as a file of its own.</param>
    public void Write(OutputFolder folder, TextWriter warnings, bool figureFiles = false)
    {
        var path = Path.GetFullPath(folder.PathOf(FileName));
        List<(bool Wide, string Svg)> figures = [];
        HashSet<string> failures = [];
        foreach (var make in Charts)
            try
            {
                var chart = make();
                figures.Add((chart.IsMap, chart.ToSvg()));
            }
            // The plotting library is native code, and may not load at all on this machine.
            catch (Exception failure) when (failure is not OperationCanceledException)
            {
                failures.Add($"a figure could not be drawn: {failure.GetBaseException().Message.Split('\n')[0]}");
            }
        foreach (var failure in failures)
            Summary.PrintWarning(warnings, path, failure);
        folder.Write(FileName, page => WriteHtml(page, figures));
        if (figureFiles)
            foreach (var (number, figure) in figures.Index())
                folder.Write($"figure-{number + 1}.svg", file => file.WriteLine(figure.Svg));
        Summary.Add("report", path, ("report", path));
    }

    private static string Escape(string text) => WebUtility.HtmlEncode(text);

    private static void WriteTable(TextWriter page, Table table)
    {
        page.WriteLine($"<table class=\"numbers\"><caption>{Escape(table.Title)}</caption>");
        foreach (var (number, row) in table.Rows.Index())
        {
            var tag = number == 0 ? "th" : "td";
            var cells = row.Select(text => $"<{tag}>{Escape(text)}</{tag}>");
            page.WriteLine($"<tr>{string.Concat(cells)}</tr>");
        }
        page.WriteLine("</table>");
    }

    private void WriteWarnings(TextWriter page)
    {
        string[] warnings = [.. Summary.PrintedWarnings, .. Summary.Warnings];
        if (warnings.Length == 0)
            return;
        page.WriteLine("<section id=\"warnings\"><h2>Warnings</h2><ul>");
        foreach (var warning in warnings)
            page.WriteLine($"<li>{Escape(warning)}</li>");
        page.WriteLine("</ul></section>");
    }

    private void WriteHtml(TextWriter page, List<(bool Wide, string Svg)> figures)
    {
        page.WriteLine($"{Head}\n<title>{Escape(Title)}</title>\n<h1>{Escape(Title)}</h1>");
        WriteWarnings(page);
        page.WriteLine("<table>");
        foreach (var (label, text) in Summary.Lines)
            page.WriteLine($"<tr><th>{Escape(label)}</th><td>{Escape(text)}</td></tr>");
        page.WriteLine("</table>");
        foreach (var table in Tables)
            WriteTable(page, table);
        page.WriteLine("<main>");
        foreach (var (wide, svg) in figures)
            page.WriteLine($"<figure{(wide ? " class=\"wide\"" : "")}>{svg}</figure>");
        page.WriteLine("</main>\n</html>");
    }
}
