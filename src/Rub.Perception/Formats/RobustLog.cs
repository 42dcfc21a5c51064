using System.Collections.Concurrent;
using Rub.Math.Factors;

namespace Rub.Perception.Formats;

internal static class RobustLog
{
    /// <summary>The log as this robot takes it: with its loss, and with no known start if it has a saved map.</summary>
    public static SlamLog For(this SlamLog log, RobotSpec spec)
    {
        if (spec.Robust is { } loss)
            log = log.WithLoss(loss);
        return spec.Map is { } map ? log.Unanchored(map.FirstFrame) : log;
    }

    /// <summary>The log with a loss on everything but its odometry and what holds it in place.</summary>
    public static SlamLog WithLoss(this SlamLog log, Loss loss)
    {
        ConcurrentDictionary<Noise, Noise> shared = [];
        return log with { Steps = [.. log.Steps.Select(Robust)], Source = log.Source?.Select(Robust) };

        LogStep Robust(LogStep step) => step with { Frame = WithLoss(step.Frame, loss, shared) };
    }

    /// <param name="shared">The noises that have been given the loss, so that equal ones stay one.</param>
    public static Frame WithLoss(this Frame frame, Loss loss, ConcurrentDictionary<Noise, Noise> shared) =>
        frame.WithNoises(
            noise => shared.GetOrAdd(noise, plain => plain.WithLoss(loss)), keeps: ArtificialFactors.Includes);
}
