using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats;

/// <summary>A log whose steps are scans, whatever it was read from.</summary>
internal static class ScanLog
{
    /// <summary>With every scan in memory.</summary>
    /// <inheritdoc cref="Streamed"/>
    public static SlamLog Whole(string name, IEnumerable<TimedFrame> frames) =>
        Gather(name, Steps(name, frames, isPlaced: false));

    /// <summary>With no scan in memory: only the steps' times are kept.</summary>
    /// <param name="again">The same frames, which are read each time that the log is played.</param>
    /// <param name="isPlaced">Fixes give the map its frame, so nothing holds the first pose.</param>
    /// <exception cref="InputException">There are no scans, or too many.</exception>
    public static SlamLog Streamed(
        string name, IEnumerable<TimedFrame> frames, IEnumerable<TimedFrame> again, bool isPlaced = false) =>
        Gather(name, Steps(name, frames, isPlaced), keepsFrames: false) with { Source = Steps(name, again, isPlaced) };

    private static SlamLog Gather(string name, IEnumerable<LogStep> all, bool keepsFrames = true)
    {
        List<LogStep> steps = [];
        int minBeams = int.MaxValue, maxBeams = 0, withOdometry = 0;
        foreach (var step in all)
        {
            if (steps.Count == Limits.Variables)
                throw new InputException(
                    $"{step.Origin}: more than the limit of {Limits.Variables:N0} scans; shorten the log");
            foreach (var scan in step.Frame.Scans)
            {
                minBeams = int.Min(minBeams, scan.Ranges.Length);
                maxBeams = int.Max(maxBeams, scan.Ranges.Length);
            }
            if (step.Frame.Odometry is not null)
                withOdometry++;
            steps.Add(keepsFrames ? step : step with { Frame = LogStep.Unread });
        }
        return steps.Count > 0
            ? new(name, Space.Planar, steps) { Scans = new(minBeams, maxBeams, withOdometry) }
            : throw new InputException($"{name}: holds no scan that could be read");
    }

    private static IEnumerable<LogStep> Steps(string name, IEnumerable<TimedFrame> frames, bool isPlaced)
    {
        foreach (var (number, (time, frame, line)) in frames.Index())
        {
            var step = new LogStep(number, frame) { Time = time, Origin = new(name, line) };
            yield return frame.Start is { } start && !isPlaced
                ? step with { Frame = frame with { Factors = [Anchor(start)] }, AddedFactors = 1 }
                : step;
        }
    }

    private static PriorFactor Anchor(Value start) =>
        new(Key.Pose(Space.Planar, 0), start, Noise.Isotropic(3, SlamLog.AnchorSigma));
}
