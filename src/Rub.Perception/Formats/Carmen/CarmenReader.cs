using Rub.Perception.Formats.Text;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Carmen;

/// <summary>Reads a CARMEN log as one step for each scan.</summary>
internal static class CarmenReader
{
    // In seconds: how long a scan waits for the ODOM line that follows it.
    private const double Patience = 5;

    /// <summary>
    /// This pass finds the log's errors before any work is done, and keeps no scan: they are read again as they are played. Only what
    /// comes from a pipe, and so cannot be, is held whole.
    /// </summary>
    /// <param name="record">Before its first line.</param>
    public static SlamLog Read(RecordReader record, LogProblems problems)
    {
        var (path, frames) = (record.Path, Frames(record, problems));
        var log = TextFile.CanBeReadAgain(path) ? ScanLog.Streamed(path, frames, Again(path)) : ScanLog.Whole(path, frames);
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
        new Synchronizer(disorder: 0, Patience).Play(new CarmenLines(record, problems).Read());
}
