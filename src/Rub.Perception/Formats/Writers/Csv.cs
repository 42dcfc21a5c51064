using System.Buffers;
using System.Globalization;

namespace Rub.Perception.Formats.Writers;

internal static class Csv
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\t\r\n");

    /// <summary>
    /// Writes one row. Numbers read back exactly in every locale, and text stays text in a spreadsheet.
    /// </summary>
    public static void WriteRow(TextWriter writer, params IEnumerable<object?> cells)
    {
        writer.Write(string.Join(',',
            cells.Select(
                cell => cell is string text ? Escape(text) : Convert.ToString(cell, CultureInfo.InvariantCulture))));
        writer.Write('\n');
    }

    private static string Escape(string text)
    {
        var isFormula = text.TrimStart() is ['=' or '+' or '-' or '@', ..]
            && !long.TryParse(text, CultureInfo.InvariantCulture, out _);
        var safe = isFormula ? "'" + text : text;
        return safe.AsSpan().ContainsAny(NeedQuotes) || safe != safe.Trim()
            ? $"\"{safe.Replace("\"", "\"\"")}\""
            : safe;
    }
}
