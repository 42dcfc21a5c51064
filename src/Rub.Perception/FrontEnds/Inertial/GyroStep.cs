using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>One step of a robot in the plane, which takes from its IMU only the rotation about the vertical.</summary>
internal sealed class GyroStep(GyroFrontEnd before, StepContext step) : FrontEndStep
{
    // Of each rotation, for the gyro's scale and the ground's tilt.
    private const double ScaleError = 0.005;

    private readonly Imu imu = before.Imu;
    private ImuMemory memory = before.Memory;
    private double seconds, rotation, variance;
    private bool isGuess;

    private static InertialParameters Parameters => InertialParameters.Default;

    /// <returns>Null for an IMU whose gravity has been removed, which cannot tell how it is mounted.</returns>
    public static Point3? UpShownBy(Point3 meanForce, Imu imu) =>
        meanForce.Length > imu.Gravity / 2 ? 1 / meanForce.Length * meanForce : null;

    public override void Propagate()
    {
        if (before.Take(step, needsGravity: false, out memory) is not { } interval)
            return;
        Integrate(interval);
        if (!step.Motion.IsOnlyAGuess)
            AddFactor();
        else if (memory.Gap == 0)
            ImproveGuess();
    }

    public override IFrontEnd Finish()
    {
        if (isGuess && step.Motion.RegisteredRotation is { } registered)
            LearnBias(registered);
        return before with { Memory = memory };
    }

    private void Integrate(ImuInterval interval)
    {
        seconds = interval.Seconds;
        var weight = memory.Up == default ? 1 : 1 - double.Exp(-seconds / Parameters.UpMemory);
        memory = memory with { Up = memory.Up + weight * (MeanReadings.Of(interval.Samples).Accel - memory.Up) };
        var up = imu.Mount?.Rotation.Up ?? UpShownBy(memory.Up, imu) ?? new(0, 0, 1);
        foreach (var segment in interval)
        {
            rotation += segment.Seconds * segment.Rate.Dot(up);
            variance += segment.Seconds * PreintegrationCovariance.GyroDensity(imu, segment.Gap);
        }
        variance += double.Pow(ScaleError * rotation, 2) / double.Min(seconds, 1);
    }

    /// <summary>Without scans, the rotation is a factor and its bias a variable.</summary>
    private void AddFactor()
    {
        var belief = step.Prepared.Belief;
        var last = KeyFamily.YawRateBiases[step.Step - 1];
        Value bias;
        if (belief.Contains(last))
            bias = belief.Estimate(last);
        else
        {
            bias = Value.Vector(0);
            step.Variables = step.Variables.Add(new(last, bias));
            var prior = new PriorFactor(last, bias, Noise.FromSigmas(Parameters.GyroBiasSigma));
            step.Factors = step.Factors.Add(prior);
        }
        var noise = Noise.FromSigmas(double.Sqrt(variance), imu.GyroWalk * double.Sqrt(seconds));
        step.Variables = step.Variables.Add(new(KeyFamily.YawRateBiases[step.Step], bias));
        step.Factors = step.Factors.Add(new GyroYawFactor(step.Step, rotation, seconds, noise));
    }

    /// <summary>
    /// With scans, the motion is only the matcher's guess, whose rotation the gyro knows better than wheels do.
    /// </summary>
    private void ImproveGuess()
    {
        var wheels = step.Motion.Estimate;
        var moved = wheels?.Delta.AsPose2() ?? step.Motion.LastRegistered ?? Pose2.Identity;
        var guess = new Pose2(moved.X, moved.Y, rotation - seconds * memory.TurnBias);
        step.Motion.Estimate = wheels is null ? WheelNoise.Coasted(guess) : new(guess, wheels.Noise);
        isGuess = true;
    }

    private void LearnBias(double registered)
    {
        var excessRate = Angle.Wrap(rotation - seconds * memory.TurnBias - registered) / seconds;
        var disagreement = double.Clamp(excessRate, -Parameters.MaxRateDisagreement, Parameters.MaxRateDisagreement);
        var weight = 1 - double.Exp(-seconds / Parameters.BiasMemory);
        memory = memory with { TurnBias = memory.TurnBias + weight * disagreement };
    }
}
