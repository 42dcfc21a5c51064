using Rub.Perception.Timing;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>One table's measurements, in the order of their times.</summary>
/// <param name="Readings">They can be gone through any number of times.</param>
internal sealed record SensorStream(
    string Path, int Count, double First, double Last, IEnumerable<Measurement> Readings)
{
    // About 20 MB. A longer table is read again each time that it is gone through.
    private const int MaxHeld = 200_000;

    // In seconds: a row that is further behind the one before is no jitter.
    private const double Jitter = 1;

    public bool IsHeld => Readings is List<Measurement>;

    /// <summary>For a table that may be in any order.</summary>
    /// <returns>Null if no row could be read.</returns>
    public static SensorStream? Sorted(string path, IEnumerable<Measurement> rows)
    {
        var all = rows.OrderBy(row => row.Time).ToList();
        return all.Count == 0 ? null : new(path, all.Count, all[0].Time, all[^1].Time, all);
    }

    /// <summary>For a table that may be long. This pass finds its errors, and shows each row to a check.</summary>
    /// <returns>Null if no row could be read.</returns>
    public static SensorStream? Checked<T>(
        string path, Func<LogProblems, IEnumerable<T>> read, Action<T> check, LogProblems problems)
        where T : Measurement
    {
        List<Measurement>? held = [];
        var count = 0;
        double first = 0, last = 0;
        foreach (var row in Rising(path, read(problems), problems))
        {
            if (count == 0)
                first = row.Time;
            last = row.Time;
            count++;
            if (count > MaxHeld)
                held = null;
            held?.Add(row);
            check(row);
        }
        return count == 0 ? null : new(path, count, first, last, held ?? Again());

        IEnumerable<Measurement> Again()
        {
            var found = new LogProblems();
            foreach (var row in Rising(path, read(found), found))
                yield return found.HasErrors ? throw new InputException(found.Errors[0]) : row;
        }
    }

    /// <summary>
    /// All their measurements in the order of their times; the earlier stream's first, where those are equal.
    /// </summary>
    public static IEnumerable<Measurement> Merged(IEnumerable<SensorStream> streams)
    {
        var all = streams.Select(stream => stream.Readings.GetEnumerator()).ToList();
        try
        {
            for (var open = all.FindAll(source => source.MoveNext()); open.Count > 0;)
            {
                var next = open.MinBy(source => source.Current.Time)!;
                yield return next.Current;
                if (!next.MoveNext())
                    open.Remove(next);
            }
        }
        finally
        {
            all.ForEach(source => source.Dispose());
        }
    }

    private static IEnumerable<T> Rising<T>(string path, IEnumerable<T> rows, LogProblems problems)
        where T : Measurement
    {
        var newest = double.NegativeInfinity;
        int skipped = 0, firstSkipped = 0;
        var isBehind = false;
        foreach (var row in rows)
        {
            if (row.Time > newest)
            {
                newest = row.Time;
                isBehind = false;
                yield return row;
            }
            else if (newest - row.Time <= Jitter)
            {
                if (skipped == 0)
                    firstSkipped = row.Line;
                skipped++;
            }
            else if (!isBehind)
            {
                problems.Error(
                    new SourceLine(path, row.Line),
                    $"the time goes back from {newest} to {row.Time}; sort the rows, or correct it");
                isBehind = true;
            }
        }
        if (skipped > 0)
            problems.Warn(
                new SourceLine(path, firstSkipped),
                $"this row is not later than the one before; {LogProblems.Counted(skipped, "such row")} left out");
    }
}
