using System.Text.RegularExpressions;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>
/// The current row of a table whose header names its columns, in any order. Other columns are passed over.
/// </summary>
internal sealed partial class SensorTable
{
    private const double NanosecondsInSecond = 1e9;

    private static readonly Dictionary<string, string> EurocNames = new()
    {
        ["timestamp"] = "time",
        ["w_rs_s_x"] = "gx",
        ["w_rs_s_y"] = "gy",
        ["w_rs_s_z"] = "gz",
        ["a_rs_s_x"] = "ax",
        ["a_rs_s_y"] = "ay",
        ["a_rs_s_z"] = "az",
    };

    private readonly RecordReader record;
    private readonly Dictionary<string, int> columns = [];
    private readonly char separator;
    private readonly int width;
    private readonly bool isInNanoseconds;

    /// <param name="record">At the first row.</param>
    private SensorTable(RecordReader record, string[] needed)
    {
        this.record = record;
        var heading = record.Heading.TrimStart('\uFEFF', '#', '%', '/', ' ');
        separator = ";\t,".FirstOrDefault(heading.Contains, ' ');
        isInNanoseconds = heading.Contains("[ns]", StringComparison.OrdinalIgnoreCase);
        List<Range> cells = [];
        heading = Unit().Replace(heading, "");
        if (separator == ' ')
            FieldSplitter.Split(heading, cells);
        else
            FieldSplitter.SplitCells(heading, cells, separator);
        var names = cells.Select(cell => heading[cell].ToLowerInvariant());
        foreach (var (index, name) in names.Index().Where(cell => cell.Item != ""))
        {
            if (!columns.TryAdd(EurocNames.GetValueOrDefault(name, name), index) && needed.Contains(name))
                throw record.Error($"the header above names the column {name} twice; keep one");
            width = index + 1;
        }
        if (needed.FirstOrDefault(name => !columns.ContainsKey(name)) is { } missing)
            throw record.Error(
                $"no header above this row names the column {missing}; "
                + $"the first line must be {string.Join(',', needed)}");
    }

    public int Line => record.Line;

    public double Time => this["time"] / (isInNanoseconds ? NanosecondsInSecond : 1);

    public double this[string column] => record.Number(columns[column]);

    /// <summary>The rows that can be read. The others are noted as errors.</summary>
    /// <param name="read">Gives null for a row that is passed over.</param>
    /// <exception cref="InputException">The file cannot be read, or lacks a column.</exception>
    public static IEnumerable<T> Read<T>(string path, string[] needed, LogProblems problems, Func<SensorTable, T?> read)
        where T : class
    {
        using var record = RecordReader.Open(path);
        if (!record.NextRow())
            throw new InputException(
                $"{path}: has no rows; fill it under the header {string.Join(',', needed)}, or remove it");
        var table = new SensorTable(record, needed);
        T? row = null;
        Action<RecordReader> attempt = _ => row = read(table.Checked());
        do
        {
            row = null;
            problems.Attempt(record, attempt);
            if (row is not null)
                yield return row;
        }
        while (record.NextRow());
    }

    public bool Has(string column) => columns.TryGetValue(column, out var index) && !record[index].IsEmpty;

    /// <summary>Whether the cell is empty or says NaN.</summary>
    public bool IsAbsent(string column) =>
        !Has(column) || record[columns[column]].Equals("nan", StringComparison.OrdinalIgnoreCase);

    public Point3 Point(string x, string y, string z) => new(this[x], this[y], this[z]);

    /// <summary>A position, in metres.</summary>
    public double Metres(string column) => double.Abs(this[column]) <= Limits.Metres
        ? this[column]
        : throw Error($"{column} is beyond the limit of {Limits.Metres:G} m; correct it");

    public double Sigma(string column, string unit = " m")
    {
        var sigma = this[column];
        if (sigma is < 1e-6 or > 1e6)
            throw Error($"{column} must be from 0.000001 to 1000000{unit}; correct it");
        return sigma;
    }

    /// <summary>A whole number is the same id however it is written, such as 7 and 7.0.</summary>
    public string Id(string column)
    {
        var text = record[columns[column]].ToString().Replace("\"\"", "\"");
        if (text.Length is 0 or > Limits.IdCharacters
            || text.Any(letter => char.IsControl(letter) || letter == '\uFFFD'))
            throw Error($"{column} must be 1 to {Limits.IdCharacters} letters of UTF-8 text; correct it");
        return WholeNumber().Match(text) is { Success: true } whole ? whole.Groups[1].Value : text;
    }

    public InputException Error(string cause) => record.Error(cause);

    [GeneratedRegex(@"\s*(\[[^\]]{0,40}\]|\([^)]{0,40}\))")]
    private static partial Regex Unit();

    [GeneratedRegex(@"^([0-9]+)[.,]0+$")]
    private static partial Regex WholeNumber();

    private SensorTable Checked()
    {
        if (separator != ' ')
            record.SplitAt(separator, width);
        record.Require("as in the header", width);
        return this;
    }
}
