using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Carmen;

/// <summary>Reads a CARMEN log as one step for each scan.</summary>
internal static class CarmenReader
{
    // In seconds.
    private const double Patience = 5;

    /// <summary>
    /// This pass finds the log's errors and its steps' times, and keeps no scan: they are read again as they are played. Only
    /// what comes from a pipe, and so cannot be, is held whole.
    /// </summary>
    /// <param name="record">Before its first line.</param>
    public static SlamLog Read(RecordReader record, LogProblems problems)
    {
        var path = record.Path;
        var canBeReadAgain = TextFile.CanBeReadAgain(path);
        List<LogStep> steps = [];
        var (beams, withOdometry) = ((Fewest: int.MaxValue, Most: 0), 0);
        foreach (var step in Steps(record, problems))
        {
            var count = step.Frame.Scan!.Ranges.Length;
            (beams, withOdometry) = ((int.Min(beams.Fewest, count), int.Max(beams.Most, count)), withOdometry + (step.Frame.Odometry is null ? 0 : 1));
            steps.Add(canBeReadAgain ? step with { Frame = LogStep.Unread } : step);
        }
        if (steps.Count == 0)
            throw new InputException($"{path}: holds no scan that could be read; Rub uses FLASER and ROBOTLASER1 lines");
        return new(path, Space.Planar, steps)
        {
            Format = LogFormat.Carmen,
            Scans = new(beams.Fewest, beams.Most, withOdometry),
            Source = canBeReadAgain ? Again(path) : null,
        };
    }

    private static IEnumerable<LogStep> Again(string path)
    {
        using var record = RecordReader.Open(path);
        var problems = new LogProblems();
        foreach (var step in Steps(record, problems))
            yield return problems.HasErrors ? throw new InputException(problems.Errors[0]) : step;
    }

    private static IEnumerable<LogStep> Steps(RecordReader record, LogProblems problems)
    {
        foreach (var (number, (time, frame, line)) in new Synchronizer(0, Patience).Play(new CarmenLines(record, problems).Read()).Index())
        {
            if (number == Limits.Variables)
                throw record.Error($"more than the limit of {Limits.Variables:N0} scans; shorten the file");
            ImmutableArray<Factor> anchor = frame.Start is { } start
                ? [new PriorFactor(Key.Pose(Space.Planar, 0), start, Noise.Isotropic(3, SlamLog.AnchorSigma))]
                : [];
            yield return new(number, frame with { Factors = anchor }) { Time = time, Origin = new(record.Path, line), AddedFactors = anchor.Length };
        }
    }
}
