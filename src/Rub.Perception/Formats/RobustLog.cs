using Rub.Math.Factors;

namespace Rub.Perception.Formats;

internal static class RobustLog
{
    /// <summary>The log with a loss on everything but its odometry and what holds it in place.</summary>
    public static SlamLog WithLoss(this SlamLog log, Loss loss)
    {
        Dictionary<Noise, Noise> shared = [];
        return log with { Steps = [.. log.Steps.Select(Robust)], Source = log.Source?.Select(Robust) };

        LogStep Robust(LogStep step) => step with { Frame = WithLoss(step.Frame, loss, shared) };
    }

    /// <param name="shared">The noises that have been given the loss, so that equal ones stay one.</param>
    public static Frame WithLoss(this Frame frame, Loss loss, Dictionary<Noise, Noise> shared)
    {
        return frame with
        {
            PendingImage = frame.PendingImage is { } extract ? () => extract().WithLoss(loss) : null,
            Sightings = [.. frame.Sightings.Select(
                seen => seen with { Observation = seen.Observation with { Noise = Robust(seen.Observation.Noise) } })],
            Fixes = [.. frame.Fixes.Select(fix => fix with { Noise = fix.Noise.WithLoss(loss) })],
            Factors = [.. frame.Factors.Select(RobustFactor)],
        };

        Factor RobustFactor(Factor factor) =>
            ArtificialFactors.Includes(factor) ? factor : factor.WithNoise(Robust(factor.Noise));

        Noise Robust(Noise noise)
        {
            if (!shared.ContainsKey(noise))
                shared[noise] = noise.WithLoss(loss);
            return shared[noise];
        }
    }
}
