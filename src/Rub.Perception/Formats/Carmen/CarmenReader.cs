using Rub.Perception.Formats.Text;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Carmen;

/// <summary>Reads a CARMEN log as one step for each scan.</summary>
internal static class CarmenReader
{
    /// <summary>
    /// This pass finds the log's errors before any work is done, and keeps no scan: they are read again as they are
    /// played. Only what comes from a pipe, and so cannot be, is held whole.
    /// </summary>
    /// <param name="record">Before its first line.</param>
    public static SlamLog Read(RecordReader record, LogProblems problems)
    {
        var path = record.Path;
        var frames = Frames(record, problems);
        var log = TextFile.CanBeReadAgain(path)
            ? ScanLog.Streamed(path, frames, Again(path))
            : ScanLog.Whole(path, frames);
        return log with { Format = LogFormat.Carmen };
    }

    private static IEnumerable<TimedFrame> Again(string path)
    {
        using var record = RecordReader.Open(path);
        var problems = new LogProblems();
        foreach (var frame in Frames(record, problems))
            yield return problems.HasErrors ? throw new InputException(problems.Errors[0]) : frame;
    }

    private static IEnumerable<TimedFrame> Frames(RecordReader record, LogProblems problems) =>
        Synchronizer.ForLog().Play(new CarmenLines(record, problems).Read());
}
