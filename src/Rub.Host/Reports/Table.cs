namespace Rub.Host.Reports;

/// <summary>Names in the first column, and numbers in the others.</summary>
/// <param name="Rows">The first is the head.</param>
internal sealed record Table(string Title, IReadOnlyList<IReadOnlyList<string>> Rows)
{
    public string ToText()
    {
        int[] widths = [.. Rows[0].Select((_, column) => Rows.Max(row => row[column].Length))];
        var lines = Rows.Select(row => string.Join("  ", row.Select(Padded)));
        return string.Concat(lines.Prepend(Title).Select(line => line + Environment.NewLine));

        string Padded(string text, int column) => column == 0 ? text.PadRight(widths[0]) : text.PadLeft(widths[column]);
    }
}
