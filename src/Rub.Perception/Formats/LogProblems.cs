using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats;

/// <summary>A line of a file.</summary>
internal readonly record struct SourceLine(string File, int Line)
{
    public override string ToString() => $"{File}:{Line}";
}

/// <summary>What is wrong with a log. Reading goes on past a bad line, so that one pass finds them all.</summary>
internal sealed class LogProblems
{
    private readonly List<string> errors = [], warnings = [];

    public IReadOnlyList<string> Errors => errors;

    public IReadOnlyList<string> Warnings => warnings;

    public bool HasErrors => errors.Count > 0;

    /// <summary>"1 line", "2,000 lines".</summary>
    public static string Counted(long count, string one, string? many = null) =>
        $"{count:N0} {(count == 1 ? one : many ?? one + "s")}";

    /// <exception cref="InputException">There are too many errors to go on.</exception>
    public void Error(SourceLine origin, string cause) => Error($"{origin}", new($"{origin}: {cause}"));

    /// <summary>An error after which nothing more is read.</summary>
    public void Fatal(InputException error) => errors.Add(error.Message);

    public void Warn(SourceLine origin, string cause) => WarnOfFile($"{origin}", cause);

    public void WarnOfFile(string path, string cause) => warnings.Add($"{path}: warning: {cause}");

    /// <summary>Reads each row of a table of numbers, noting those that are refused.</summary>
    public void ReadRows(string path, Action<RecordReader> read)
    {
        using var record = RecordReader.Open(path);
        while (record.NextRow())
            Attempt(record, read);
    }

    /// <summary>Reads one record, noting it if it is refused.</summary>
    public void Attempt(RecordReader record, Action<RecordReader> read)
    {
        try
        {
            read(record);
        }
        catch (InputException error)
        {
            Error($"{new SourceLine(record.Path, record.Line)}", error);
        }
    }

    /// <exception cref="InputException">There are too many errors to go on.</exception>
    public void Error(string origin, InputException error)
    {
        if (errors.Count == Limits.Errors)
            throw new InputException($"{origin}: reading stopped at the limit of {Limits.Errors:N0} errors");
        errors.Add(error.Message);
    }
}
