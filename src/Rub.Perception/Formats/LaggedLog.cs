using Rub.Math.Reuse;

namespace Rub.Perception.Formats;

internal static class LaggedLog
{
    /// <summary>
    /// The log without the measurements that a robot with a lag would refuse, as they name a pose that has left.
    /// </summary>
    public static SlamLog Within(this SlamLog log, Retention retain, out int tooOld)
    {
        tooOld = 0;
        if (retain.Steps is null)
            return log;
        List<LogStep> steps = [];
        foreach (var step in log.Steps)
        {
            var frame = step.Frame;
            var oldest = retain.OldestNamed(steps.Count - 1);
            var kept = frame with
            {
                Factors = frame.Factors.RemoveAll(factor => factor.Keys.Any(key => key.IsPose && key.Index < oldest)),
                Sightings = frame.Sightings.RemoveAll(seen => seen.At is { } at && at < oldest),
            };
            var lost = frame.Factors.Length - kept.Factors.Length + frame.Sightings.Length - kept.Sightings.Length;
            tooOld += lost;
            // What was to replace a tether may be among them.
            steps.Add(lost == 0 ? step : step with { Frame = kept with { Retracted = [] } });
        }
        return log with { Steps = steps };
    }
}
