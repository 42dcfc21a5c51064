using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>What a gyro has read about the vertical on the way to a step.</summary>
/// <param name="Variance">From its noise and its gaps.</param>
internal readonly record struct GyroTurn(int Step, double Rotation, double Seconds, double Variance);

/// <summary>Makes the gyro's factors in the plane, and makes them anew once it is known how to read them.</summary>
internal sealed class GyroYawFactors(Imu imu, StepContext step)
{
    // Of each rotation, for the gyro's scale and the ground's tilt.
    private const double ScaleError = 0.005;

    // In rad²: added to a turn that is in doubt. It then has no weight, but the belief keeps it for later.
    private const double Withheld = 1e4;

    // In rad/s: a change of the bias that frees it from its past.
    private const double AnyChange = 100;

    // In steps: no older factors are replaced.
    private const int MaxRevised = 1024;

    public static PriorFactor BiasPrior(Key bias) =>
        new(bias, Value.Vector(0), Noise.FromSigmas(InertialParameters.Default.GyroBiasSigma));

    public GyroYawFactor Of(GyroTurn turn, bool isBelieved)
    {
        var variance = turn.Variance + ScaleVariance(turn.Rotation, turn.Seconds) + (isBelieved ? 0 : Withheld);
        var noise = Noise.FromSigmas(double.Sqrt(variance), imu.GyroWalk * double.Sqrt(turn.Seconds));
        return new(turn.Step, turn.Rotation, turn.Seconds, noise);
    }

    /// <summary>
    /// Replaces the earlier factors. Where some are out of reach and were misread, so is the bias that they left, and
    /// it begins anew.
    /// </summary>
    /// <param name="newest">This step's factor.</param>
    /// <returns>What stands for that.</returns>
    public GyroYawFactor Revise(GyroYawFactor newest, GyroRevision revision)
    {
        var held = revision.IsFromTheStart ? Earlier() : [];
        var first = held.Count > 0 ? held[^1].Source : newest;
        var belief = step.Prepared.Belief;
        var hasPast = belief.Contains(first.Keys[1])
            && belief.FactorsOn(first.Keys[1]).Any(factor => factor != first && factor is not PriorFactor);
        var restarts = hasPast && revision.Correction != 1;
        foreach (var old in held)
        {
            var factor = (GyroYawFactor)old.Source;
            var corrected = Corrected(factor, revision.Correction, IsWeighed(newest));
            step.Revise(restarts && factor == first ? Restarting(corrected) : corrected, replacing: old.Id);
        }
        return restarts && held.Count == 0 ? Restarting(newest) : newest;
    }

    private static double ScaleVariance(double rotation, double seconds) =>
        double.Pow(ScaleError * rotation, 2) / double.Min(seconds, 1);

    private static bool IsWeighed(GyroYawFactor factor) => factor.Noise.Information[0] > 1 / Withheld;

    /// <summary>The newest first.</summary>
    private List<LinearFactor> Earlier()
    {
        var belief = step.Prepared.Belief;
        List<LinearFactor> held = [];
        for (var at = step.Prepared.Step; at > 0 && held.Count < MaxRevised; at--)
        {
            var bias = KeyFamily.YawRateBiases[at];
            var factor = belief.Contains(bias)
                ? belief.LinearFactorsOn(bias).FirstOrDefault(one => one.Source is GyroYawFactor && one.Keys[2] == bias)
                : null;
            if (factor is null)
                break;
            held.Add(factor);
        }
        return held;
    }

    private GyroYawFactor Corrected(GyroYawFactor old, double correction, bool isBelieved)
    {
        var variance = 1 / old.Noise.Information[0]
            - ScaleVariance(old.YawChange, old.Seconds)
            - (IsWeighed(old) ? 0 : Withheld);
        variance = double.Max(variance, old.Seconds * imu.GyroNoise * imu.GyroNoise);
        return Of(new(old.NewestStep, correction * old.YawChange, old.Seconds, variance), isBelieved);
    }

    private GyroYawFactor Restarting(GyroYawFactor factor)
    {
        step.Revise(BiasPrior(factor.Keys[2]));
        var noise = Noise.FromSigmas(double.Sqrt(2 * Withheld), AnyChange);
        return new(factor.NewestStep, factor.YawChange, factor.Seconds, noise);
    }
}
