namespace Rub.Perception.Formats.Text;

/// <summary>
/// Splits a line at spaces, tabs and semicolons, and at commas where they cannot be decimal. A comment ends it.
/// </summary>
internal static class FieldSplitter
{
    public static void Split(ReadOnlySpan<char> line, List<Range> fields)
    {
        Split(line, fields, atCommas: false);
        if (line.Contains(',') && CommasSeparate(line, fields))
            Split(line, fields, atCommas: true);
    }

    public static void Split(ReadOnlySpan<char> line, List<Range> fields, bool atCommas)
    {
        fields.Clear();
        var start = 0;
        var quoted = false;
        for (var at = 0; at <= line.Length; at++)
        {
            var letter = at < line.Length ? line[at] : '#';
            if (letter is > ',' and < '\x7F' and not (';' or '/'))
                continue;
            var ends = letter is '#' or '%' || (letter == '/' && line[at..] is [_, '/', ..]);
            quoted ^= letter == '"';
            var isSeparatingComma = letter == ',' && atCommas && !quoted;
            if (!ends && !IsSeparator(letter) && !isSeparatingComma)
                continue;
            if (at > start)
                fields.Add(start..at);
            if (ends)
                return;
            start = at + 1;
        }
    }

    /// <summary>For a table whose separator is known. A cell may be empty, hold spaces, or be in quotes.</summary>
    public static void SplitCells(ReadOnlySpan<char> line, List<Range> cells, char separator)
    {
        cells.Clear();
        var start = 0;
        var quoted = false;
        for (var at = 0; at <= line.Length; at++)
        {
            var isComment = at < line.Length && line[at] == '#' && !quoted && at > 0 && char.IsWhiteSpace(line[at - 1]);
            if (at < line.Length && !isComment)
            {
                quoted ^= line[at] == '"';
                if (quoted || line[at] != separator)
                    continue;
            }
            var end = at;
            while (start < end && IsSeparator(line[start]))
                start++;
            while (end > start && IsSeparator(line[end - 1]))
                end--;
            cells.Add(start..end);
            if (isComment)
                return;
            start = at + 1;
        }
    }

    // Joining files leaves byte-order marks inside; DOS ends a file with Ctrl-Z; web pages bring zero-width spaces.
    private static bool IsSeparator(char letter) =>
        letter is ';' or '"' or '\uFEFF' or '\x1A' or '\u200B' || char.IsWhiteSpace(letter);

    private static bool CommasSeparate(ReadOnlySpan<char> line, List<Range> fields)
    {
        foreach (var range in fields)
        {
            var field = line[range];
            if (!field.Contains(','))
                continue;
            var isWholeRow = fields.Count == 1 && field.Count(',') > 1;
            if (field[^1] == ',' || char.IsLetter(field[0]) || isWholeRow)
                return true;
        }
        return false;
    }
}
