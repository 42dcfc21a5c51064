using Rub.Math.Sensors;

namespace Rub.Perception.Formats;

internal static class AnonymousLog
{
    /// <exception cref="InputException">The log has no ids, or needs them for more than its sightings.</exception>
    public static SlamLog WithoutIds(this SlamLog log)
    {
        if (log.Sensors is not null)
            throw new InputException($"{log.Name}: ranges need their beacons' ids; leave --anonymous out");
        if (!log.LandmarkIds.Any())
            throw new InputException($"{log.Name}: has no landmark ids to ignore; leave --anonymous out");
        if (log.Steps.Any(step => step.Frame.Factors.Any(factor => factor.Keys.Any(key => !key.IsPose))))
            throw new InputException(
                $"{log.Name}: holds a landmark in place by its id; remove that FIX or prior, or leave --anonymous out");
        if (log.Steps.Any(step => step.Frame.Sightings.Any(seen => seen.Observation.IsBearingOnly())))
            throw new InputException(
                $"{log.Name}: bearings without a range need their landmarks' ids; leave --anonymous out");
        return log with { Steps = [.. log.Steps.Select(step => step with { Frame = WithoutIds(step.Frame) })] };
    }

    public static Frame WithoutIds(this Frame frame) =>
        frame with { Sightings = [.. frame.Sightings.Select(seen => seen with { Landmark = null })] };
}
