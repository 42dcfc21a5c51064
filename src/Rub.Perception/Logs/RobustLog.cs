using Rub.Math.Factors;
using Rub.Perception.Vision;

namespace Rub.Perception.Logs;

internal static class RobustLog
{
    /// <summary>The log with a loss on everything but its odometry and what holds it in place.</summary>
    public static SlamLog WithLoss(this SlamLog log, Loss loss)
    {
        Dictionary<Noise, Noise> shared = [];
        return log with { Steps = [.. log.Steps.Select(step => step with { Frame = RobustFrame(step.Frame), Image = RobustImage(step.Image) })] };

        Func<Features>? RobustImage(Func<Features>? extract) => extract is null ? null : () => extract().WithLoss(loss);

        Noise Robust(Noise noise) => shared.TryGetValue(noise, out var robust) ? robust : shared[noise] = noise.WithLoss(loss);

        Frame RobustFrame(Frame frame) => frame with
        {
            Sightings = [.. frame.Sightings.Select(seen => seen with { Observation = seen.Observation with { Noise = Robust(seen.Observation.Noise) } })],
            Factors = [.. frame.Factors.Select(factor => factor switch
            {
                _ when Holds.IsHold(factor) => factor,
                RelativePoseFactor edge => new RelativePoseFactor(edge.From, edge.To, edge.Measured, Robust(edge.Noise)),
                PriorFactor prior => new PriorFactor(prior.Keys[0], prior.Measured, Robust(prior.Noise)),
                PositionFactor position => new PositionFactor(position.Keys[0], position.Measured, Robust(position.Noise)),
                _ => factor,
            })],
        };
    }
}
