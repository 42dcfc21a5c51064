using Rub.Math.Geometry;

namespace Rub.Perception.Logs.Scoring;

/// <summary>The true positions of a log's poses, for scoring only.</summary>
/// <param name="Positions">By step; null where the file has none.</param>
internal sealed record GroundTruth(IReadOnlyList<Point3?> Positions)
{
    // In seconds: how far a row may be from a pose's time, and how far apart two rows may be to interpolate between them.
    private const double Nearest = 0.02, WidestGap = 0.25;

    /// <summary>Pairs a file's rows with the log's poses: by time, else by id, else in order.</summary>
    /// <exception cref="InputException">The file is unreadable, or matches no pose.</exception>
    public static GroundTruth Read(string path, SlamLog log)
    {
        var rows = Trajectory.Read(path, allowPlanar: log.Space == Space.Planar);
        var (stamped, timed) = (rows[0].Time is not null, log.Steps[0].Time is not null);
        var found = stamped && timed ? ByTime(rows, log) : ById(rows, log);
        if (rows.Count == log.Steps.Count && (stamped && timed ? found.All(position => position is null) : found.Contains(null)))
            found = [.. rows.Select(row => row.Pose.Position)];
        return found.Any(position => position is not null)
            ? new(found)
            : throw new InputException($"{path}: no row has the {(stamped && timed ? "time" : "id")} of a pose of {log.Name}; "
                + $"put that in the first column, or give one row for each of the {log.Steps.Count:N0} poses");
    }

    /// <summary>How many of the first steps have a true position.</summary>
    public int Matched(int steps) => Positions.Take(steps).Count(position => position is not null);

    /// <param name="estimated">By step; it may stop early.</param>
    public PositionError ErrorOf(IEnumerable<Point3> estimated)
    {
        var pairs = estimated.Zip(Positions).Where(pair => pair.Second is not null).ToArray();
        return PositionError.AfterAlignment([.. pairs.Select(pair => pair.First)], [.. pairs.Select(pair => pair.Second!.Value)]);
    }

    private static Point3?[] ById(IReadOnlyList<TrajectoryRow> rows, SlamLog log)
    {
        Dictionary<long, Point3?> positions = [];
        foreach (var (number, row) in rows.Index())
            if ((row.Time is null ? number : row.Id) is { } id)
                positions[id] = row.Pose.Position;
        return [.. log.Steps.Select(step => positions.GetValueOrDefault(step.Id))];
    }

    private static Point3?[] ByTime(IReadOnlyList<TrajectoryRow> rows, SlamLog log)
    {
        TrajectoryRow[] sorted = [.. rows.OrderBy(row => row.Time)];
        double[] times = [.. sorted.Select(row => row.Time!.Value)];
        return [.. log.Steps.Select(step => step.Time is { } time ? At(time) : null)];

        Point3? At(double time)
        {
            var found = Array.BinarySearch(times, time);
            var (before, after) = found >= 0 ? (found, found) : (int.Max(~found - 1, 0), int.Min(~found, times.Length - 1));
            var (start, end, gap) = (sorted[before].Pose.Position, sorted[after].Pose.Position, times[after] - times[before]);
            if (gap is > 0 and <= WidestGap)
                return start + (time - times[before]) / gap * (end - start);
            return double.Abs(time - times[before]) <= Nearest ? start : double.Abs(time - times[after]) <= Nearest ? end : null;
        }
    }
}
