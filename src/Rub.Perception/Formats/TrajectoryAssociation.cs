using Rub.Math.Geometry;

namespace Rub.Perception.Formats;

/// <summary>
/// Finds each of a log's poses in a trajectory file: by time or by id, whichever finds more, or else in order.
/// </summary>
internal static class TrajectoryAssociation
{
    // In seconds: how far a row may be from a pose's time,
    // and how far apart two rows may be to interpolate between them.
    private const double MaxOffset = 0.02, MaxGap = 0.25;

    /// <returns>Null for a pose that the file does not have.</returns>
    public static Pose3?[] Find(IReadOnlyList<TrajectoryRow> rows, IReadOnlyList<(long Id, double? Time)> poses)
    {
        var hasIds = HaveIds(rows);
        var found = hasIds ? ById(rows, poses) : new Pose3?[poses.Count];
        var isComplete = !found.Contains(null);
        if (rows[0].Time is not null && poses[0].Time is not null)
        {
            var byTime = ByTime(rows, poses);
            // A first column of whole numbers may be frame numbers, a few of which are some pose's time by chance.
            var isById = hasIds && Count(found) > Count(byTime);
            if (!isById)
            {
                found = byTime;
                isComplete = Count(byTime) > 0;
            }
        }
        return isComplete || rows.Count != poses.Count ? found : [.. rows.Select(row => row.Pose)];
    }

    /// <summary>
    /// One fraction makes the first column a time, in which 0.0 and 1.0 are no ids. A KITTI row's id is its number.
    /// </summary>
    public static bool HaveIds(IReadOnlyList<TrajectoryRow> rows) =>
        rows.All(row => row.Time is null || row.Id is not null);

    private static int Count(Pose3?[] found) => found.Count(pose => pose is not null);

    private static Pose3?[] ById(IReadOnlyList<TrajectoryRow> rows, IReadOnlyList<(long Id, double? Time)> poses)
    {
        Dictionary<long, Pose3?> byId = [];
        foreach (var (number, row) in rows.Index())
        {
            if ((row.Time is null ? number : row.Id) is not { } id)
                continue;
            // A graph may name its poses by their nanoseconds, but a clock's start is not pose 0.
            var isClockStart = row.IsInNanoseconds && id == 0;
            if (!isClockStart)
                byId[id] = row.Pose;
        }
        return [.. poses.Select(pose => byId.GetValueOrDefault(pose.Id))];
    }

    private static Pose3?[] ByTime(IReadOnlyList<TrajectoryRow> rows, IReadOnlyList<(long Id, double? Time)> poses)
    {
        TrajectoryRow[] sorted = [.. rows.OrderBy(row => row.Time)];
        double[] times = [.. sorted.Select(row => row.Time!.Value)];
        return [.. poses.Select(pose => pose.Time is { } time ? At(time) : null)];

        Pose3? At(double time)
        {
            var found = Array.BinarySearch(times, time);
            var before = found >= 0 ? found : int.Max(~found - 1, 0);
            var after = found >= 0 ? found : int.Min(~found, times.Length - 1);
            var gap = times[after] - times[before];
            if (gap is > 0 and <= MaxGap)
                return Interpolated(sorted[before].Pose, sorted[after].Pose, (time - times[before]) / gap);
            if (double.Abs(time - times[before]) <= MaxOffset)
                return sorted[before].Pose;
            return double.Abs(time - times[after]) <= MaxOffset ? sorted[after].Pose : null;
        }
    }

    private static Pose3 Interpolated(Pose3 start, Pose3 end, double fraction) => new(
        start.Position + fraction * (end.Position - start.Position),
        start.Rotation * Rotation3.Exp(fraction * start.Between(end).Rotation.Log()));
}
