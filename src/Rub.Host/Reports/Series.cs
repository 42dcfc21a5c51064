namespace Rub.Host.Reports;

internal enum Mark
{
    Line,
    Dashes,
    Dots,
    Crosses,
    Rings,
}

/// <summary>Points drawn alike, under one name in the legend. A point that is not finite breaks a line.</summary>
/// <param name="Colour">As #rrggbb.</param>
internal sealed record Series(
    string Name, string Colour, IReadOnlyList<(double X, double Y)> Points, Mark Mark = Mark.Line)
{
    // Okabe and Ito's colours, which most colour-blind readers can tell apart.
    public const string Blue = "#0072b2", Red = "#d55e00", Green = "#009e73", Orange = "#e69f00";
    public const string Sky = "#56b4e9", Pink = "#cc79a7", Black = "#222222", Grey = "#a0a0a0";

    /// <summary>Of a line, or a third of a mark's, in the page's pixels.</summary>
    public float Width { get; init; } = 1.3f;

    /// <summary>Writes 1, 2, 3 … beside the points.</summary>
    public bool Numbered { get; init; }

    /// <summary>
    /// A series that does not is cut off at the edge, so that a few far points cannot shrink the rest.
    /// </summary>
    public bool SetsRange { get; init; } = true;

    public static Series ByStep(string name, string colour, IEnumerable<double> values, Mark mark = Mark.Line) =>
        new(name, colour, [.. values.Select((value, step) => ((double)step, value))], mark);

    /// <summary>The running total.</summary>
    public Series Cumulative()
    {
        var sum = 0.0;
        List<(double X, double Y)> totals = [];
        foreach (var (x, y) in Points)
        {
            sum += y;
            totals.Add((x, sum));
        }
        return this with { Points = totals };
    }
}
