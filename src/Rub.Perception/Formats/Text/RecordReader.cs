using System.Globalization;

namespace Rub.Perception.Formats.Text;

/// <summary>
/// Reads a text file as one record a line, without its comments and blank lines. Every failure is an
/// <see cref="InputException"/> that names the file and the line.
/// </summary>
internal sealed class RecordReader(TextReader text, string path) : IDisposable
{
    // Above this, a double no longer tells neighbouring whole numbers apart.
    private const double LargestExactInteger = 1L << 53;
    private const int LongestQuote = 40;

    private readonly LineReader lines = new(text, path);
    private readonly NumberReader numbers = new();
    private readonly List<Range> fields = [];
    private bool pastTitle, isPeeked;

    public string Path => path;

    public int Line => lines.Number;

    /// <summary>How many fields the record has.</summary>
    public int Count => fields.Count;

    /// <summary>The file ends in this record, with no line end.</summary>
    public bool IsUnterminated => lines.IsUnterminated;

    /// <summary>The last comment or title above a table's first row, which may name its columns.</summary>
    public string Heading { get; private set; } = "";

    /// <summary>A comma follows the first field.</summary>
    public bool IsCommaSeparated => lines.Line[fields[0].End..].TrimStart("\" ") is [',', ..];

    public ReadOnlySpan<char> this[int field] => lines.Line[fields[field]];

    public static RecordReader Open(string path) => new(TextFile.Open(path), path);

    /// <summary>A file's text, made short and safe to show on a terminal.</summary>
    public static string Quote(ReadOnlySpan<char> field)
    {
        var shown = field[..int.Min(field.Length, LongestQuote)].ToString()
            .Select(letter => char.IsControl(letter) ? '?' : letter);
        return $"'{string.Concat(shown)}{(field.Length > LongestQuote ? "…" : "")}'";
    }

    /// <summary>As <see cref="Next"/>, but the next call of that stays on the record.</summary>
    public bool Peek()
    {
        isPeeked = Next();
        return isPeeked;
    }

    public bool Next()
    {
        if (isPeeked)
        {
            isPeeked = false;
            return true;
        }
        while (lines.Next())
        {
            if (lines.Line.Contains('\0'))
                throw Error("this is binary data, not text; check that the file is whole and is the right one");
            FieldSplitter.Split(lines.Line, fields);
            if (Count > 0)
                return true;
            NoteHeading();
        }
        if (numbers.Ambiguous is { } ambiguous)
            throw InputException.At(
                path,
                ambiguous.Line,
                $"'{ambiguous.Text}' may have a decimal mark or a thousands separator; write decimal points only");
        return false;
    }

    /// <summary>
    /// For a table of numbers: as <see cref="Next"/>, but passes over a title and column names above the first row.
    /// </summary>
    public bool NextRow()
    {
        while (Next())
        {
            pastTitle = pastTitle || !IsMostlyWords();
            if (pastTitle)
                return true;
            NoteHeading();
        }
        return false;
    }

    /// <summary>
    /// Splits the record anew, at this letter alone, if it has any. Empty cells beyond so many columns are left out.
    /// </summary>
    public void SplitAt(char separator, int columns)
    {
        if (lines.Line.Contains(separator))
            FieldSplitter.SplitCells(lines.Line, fields, separator);
        while (Count > columns && this[Count - 1].IsEmpty)
            fields.RemoveAt(Count - 1);
    }

    public bool IsNumber(int field) => NumberReader.TryParse(this[field], out _);

    /// <summary>A finite number.</summary>
    public double Number(int field)
    {
        if (!numbers.TryRead(this[field], Line, out var number))
            throw Error($"field {field + 1}, {Quote(this[field])}, is not a number; correct it");
        return double.IsFinite(number)
            ? number
            : throw Error($"field {field + 1}, {Quote(this[field])}, is not finite; correct or remove the line");
    }

    public double[] Numbers(int first, int count)
    {
        var result = new double[count];
        for (var i = 0; i < count; i++)
            result[i] = Number(first + i);
        return result;
    }

    /// <summary>A 64-bit whole number, which a script may have written as 3.0 or 3e0.</summary>
    public long Integer(int field)
    {
        if (long.TryParse(this[field], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var integer))
            return integer;
        var isWhole = numbers.TryRead(this[field], Line, out var number) && double.IsInteger(number);
        if (isWhole && double.Abs(number) < LargestExactInteger)
            return (long)number;
        throw Error($"field {field + 1}, {Quote(this[field])}, is not a whole number that fits 64 bits; correct it");
    }

    /// <summary>Refuses a record whose count of fields is none of these.</summary>
    /// <param name="layout">What the fields are, for the message.</param>
    public void Require(string layout, params ReadOnlySpan<int> counts)
    {
        if (counts.Contains(Count))
            return;
        var advice = Count < counts[^1] && IsUnterminated
            ? "the file is cut off: complete or remove the line"
            : "correct or remove the line";
        throw Error($"expected {string.Join(" or ", counts.ToArray())} fields ({layout}), found {Count}; {advice}");
    }

    public InputException Error(string cause) => InputException.At(path, Line, cause);

    public void Dispose() => lines.Dispose();

    private void NoteHeading()
    {
        if (!pastTitle && lines.Line.ContainsAnyInRange('A', 'z'))
            Heading = lines.Line.ToString();
    }

    /// <summary>Split at every comma, so that a row of numbers with one spoilt cell is not taken for a title.</summary>
    private bool IsMostlyWords()
    {
        List<Range> cells = [];
        FieldSplitter.Split(lines.Line, cells, atCommas: true);
        var areNumbers = cells.ConvertAll(cell => NumberReader.TryParse(lines.Line[cell], out _));
        return 2 * areNumbers.Count(isNumber => isNumber) <= cells.Count - (areNumbers is [true, ..] ? 1 : 0);
    }
}
