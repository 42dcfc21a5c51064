using System.Net;
using Rub.Perception.Mapping;
using ScottPlot;

namespace Rub.Host.Reports;

/// <summary>
/// One figure. ScottPlot draws the data as a PNG, whose size does not grow with the number of points. All text is left
/// to the browser, in an SVG around it, so the machine that writes the report needs no font.
/// </summary>
internal sealed record Chart(string Title, string XLabel, string YLabel, IReadOnlyList<Series> Series)
{
    private const int Left = 66, Top = 28, Right = 16, Bottom = 42, LineHeight = 18, PixelsPerUnit = 2, MaxNumbers = 99;

    public bool LogY { get; init; }

    /// <summary>Gets the page's full width, and one scale for both axes.</summary>
    public bool IsMap { get; init; }

    /// <summary>For a map: what is drawn under the series.</summary>
    public OccupancyGrid? Grid { get; init; }

    private int Width => IsMap ? 1000 : 460;

    private int Height => IsMap ? 620 : 250;

    public string ToSvg()
    {
        Series[] drawn = [.. Series.Where(series => series.Points.Count > 0).Select(Scaled)];
        var (x, y) = Axes(drawn);
        var legend = LegendLines(drawn);
        var totalWidth = Left + Width + Right;
        var totalHeight = Top + Height + Bottom + legend.Count * LineHeight;
        var legendTop = Top + Height + Bottom + 12;
        var box = $"x='{Left}' y='{Top}' width='{Width}' height='{Height}'";
        string[] parts =
        [
            $"<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {totalWidth} {totalHeight}'",
            "font-family='system-ui, sans-serif' font-size='12'>",
            $"<rect width='{totalWidth}' height='{totalHeight}' fill='#fff'/>",
            $"<text x='{Left}' y='{Top - 9}' font-size='15' font-weight='600'>{Escape(Title)}</text>",
            .. x.Ticks(IsMap ? 10 : 6).Select(tick =>
                GridLine($"M{PixelX(tick.At):F1} {Top}v{Height}")
                + Text(PixelX(tick.At), Top + Height + 16, "middle", tick.Label)),
            .. y.Ticks(IsMap ? 7 : 5).Select(tick =>
                GridLine($"M{Left} {PixelY(tick.At):F1}h{Width}")
                + Text(Left - 6, PixelY(tick.At) + 4, "end", tick.Label)),
            Grid is null ? "" : Image(GridImage.Draw(Grid, x, y, PixelsPerUnit * Width, PixelsPerUnit * Height)),
            Image(Draw(drawn, x, y)),
            $"<rect {box} fill='none' stroke='#999'/>",
            .. drawn.Where(series => series.Numbered).SelectMany(series => series.Points.Take(MaxNumbers).Select(
                (point, number) => Text(PixelX(point.X) + 8, PixelY(point.Y) - 7, "start", $"{number + 1}"))),
            Text(Left + Width / 2, Top + Height + 33, "middle", XLabel),
            $"<g transform='rotate(-90)'>{Text(-Top - Height / 2, 14, "middle", YLabel)}</g>",
            .. legend.Select((line, number) =>
                $"<text x='{totalWidth / 2}' y='{legendTop + number * LineHeight}' text-anchor='middle'>{line}</text>"),
            "</svg>",
        ];
        return string.Join('\n', parts);

        string Image(byte[] png) => $"<image {box} href='data:image/png;base64,{Convert.ToBase64String(png)}'/>";

        double PixelX(double value) => Left + Width * x.Fraction(value);

        double PixelY(double value) => Top + Height * (1 - y.Fraction(value));
    }

    private static string Escape(string text) => WebUtility.HtmlEncode(text);

    private static string GridLine(string path) => $"<path d='{path}' stroke='#e8e8e8'/>";

    private static string Text(double x, double y, string anchor, string text) =>
        $"<text x='{x:F1}' y='{y:F1}' text-anchor='{anchor}'>{Escape(text)}</text>";

    private List<string> LegendLines(Series[] drawn)
    {
        var entries = drawn.Where(series => series.Name != "").Select(LegendEntry);
        return [.. entries.Chunk(IsMap ? 8 : 4).Select(line => string.Concat(line))];
    }

    private static string LegendEntry(Series series) =>
        $"<tspan dx='14' fill='{series.Colour}'>{Symbol(series.Mark)}</tspan> {Escape(series.Name)}";

    private static string Symbol(Mark mark) =>
        mark switch { Mark.Line => "━━", Mark.Dashes => "╍╍", Mark.Dots => "●", Mark.Crosses => "✕", _ => "◯" };

    private Series Scaled(Series series)
    {
        if (!LogY)
            return series;
        var points = series.Points.Select(point => (point.X, point.Y > 0 ? double.Log10(point.Y) : double.NaN));
        return series with { Points = [.. points] };
    }

    private (Axis X, Axis Y) Axes(Series[] drawn)
    {
        var points =
            drawn.Where(series => series.SetsRange).SelectMany(series => series.Points).Concat(GridImage.Corners(Grid));
        var x = Axis.Around(points.Select(point => point.X));
        var y = Axis.Around(points.Select(point => point.Y), LogY);
        var scale = double.Max(x.Span / Width, y.Span / Height);
        return IsMap ? (x.WithSpan(scale * Width), y.WithSpan(scale * Height)) : (x, y);
    }

    private byte[] Draw(Series[] drawn, Axis x, Axis y)
    {
        using var plot = new Plot();
        plot.Axes.Frameless();
        plot.HideGrid();
        plot.FigureBackground.Color = Colors.Transparent;
        plot.DataBackground.Color = Colors.Transparent;
        foreach (var series in drawn)
        {
            var isLine = series.Mark is Mark.Line or Mark.Dashes;
            Coordinates[] points = [.. series.Points.Select(point => new Coordinates(point.X, point.Y))];
            var scatter = plot.Add.Scatter(points, Color.FromHex(series.Colour));
            scatter.LineWidth = isLine ? PixelsPerUnit * series.Width : 0;
            scatter.LinePattern = series.Mark == Mark.Dashes ? LinePattern.DenselyDashed : LinePattern.Solid;
            scatter.MarkerShape = series.Mark switch
            {
                Mark.Crosses => MarkerShape.Eks,
                Mark.Rings => MarkerShape.OpenCircle,
                _ => MarkerShape.FilledCircle,
            };
            scatter.MarkerSize = isLine && points.Length > 1 ? 0 : 3 * PixelsPerUnit * series.Width;
            scatter.MarkerLineWidth = series.Mark is Mark.Crosses or Mark.Rings ? 2 * PixelsPerUnit : 0;
        }
        plot.Axes.SetLimits(x.Min, x.Max, y.Min, y.Max);
        return plot.GetImageBytes(PixelsPerUnit * Width, PixelsPerUnit * Height, ImageFormat.Png);
    }
}
