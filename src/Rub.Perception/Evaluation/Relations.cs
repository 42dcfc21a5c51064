using Rub.Math.Geometry;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Evaluation;

/// <param name="Translation">The mean length of the error, in metres.</param>
internal readonly record struct RelationError(int Count, double Translation, double RotationDegrees);

/// <summary>Kümmerle's relations: true offsets between pairs of a log's poses, for scoring only.</summary>
/// <param name="Unpaired">How many of the file's name a time at which the log has no pose.</param>
internal sealed record Relations(IReadOnlyList<(int From, int To, Pose2 Offset)> Pairs, int Unpaired)
{
    // In seconds: how far a stamp may be from its scan's.
    private const double MaxOffset = 0.05;

    /// <exception cref="InputException">The file is unreadable, or names no two poses of the log.</exception>
    public static Relations Read(string path, SlamLog log)
    {
        if (log.Space != Space.Planar || log.Steps[0].Time is null)
            throw new InputException(
                $"{path}: relations are for a 2D log with times, and {log.Name} is none; leave --relations out");
        int[] steps = [.. Enumerable.Range(0, log.Steps.Count)];
        double[] times = [.. log.Steps.Select(step => step.Time!.Value)];
        Array.Sort(times, steps);
        List<(int, int, Pose2)> pairs = [];
        var unpaired = 0;
        using var record = RecordReader.Open(path);
        while (record.NextRow())
        {
            record.Require("t1 t2 x y z roll pitch yaw", 8);
            var numbers = record.Numbers(0, 8);
            if (StepAt(numbers[0]) is { } from && StepAt(numbers[1]) is { } to)
                pairs.Add((from, to, new(numbers[2], numbers[3], numbers[7])));
            else
                unpaired++;
        }
        return pairs.Count > 0
            ? new(pairs, unpaired)
            : throw new InputException(
                $"{path}: no relation has the times of two poses of {log.Name}; give that log's own relations");

        int? StepAt(double time)
        {
            var found = Array.BinarySearch(times, time);
            var after = found >= 0 ? found : int.Min(~found, times.Length - 1);
            var nearest = after > 0 && time - times[after - 1] < double.Abs(times[after] - time) ? after - 1 : after;
            return double.Abs(times[nearest] - time) <= MaxOffset ? steps[nearest] : null;
        }
    }

    public RelationError ErrorOf(Func<int, Pose2> poseAt)
    {
        Pose2[] errors = [.. Pairs.Select(pair => pair.Offset.Between(poseAt(pair.From).Between(poseAt(pair.To))))];
        return new(
            errors.Length, errors.Average(error => error.Position.Length),
            double.RadiansToDegrees(errors.Average(error => double.Abs(error.Heading))));
    }
}
