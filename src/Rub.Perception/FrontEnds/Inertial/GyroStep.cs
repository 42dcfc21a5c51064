using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>One step of a robot in the plane, which takes from its IMU only the rotation about the vertical.</summary>
internal sealed class GyroStep(GyroFrontEnd before, StepContext step) : FrontEndStep
{
    private readonly Imu imu = before.Imu;
    private ImuMemory memory = before.Memory;
    private double seconds, rotation, variance;
    private bool isGuess;

    private static InertialParameters Parameters => InertialParameters.Default;

    private bool IsBelieved => memory.Gyro.IsBelieved;

    /// <returns>Null for an IMU whose gravity has been removed, which cannot tell how it is mounted.</returns>
    public static Point3? UpShownBy(Point3 meanForce, Imu imu) =>
        meanForce.Length > imu.Gravity / 2 ? 1 / meanForce.Length * meanForce : null;

    public override void Propagate()
    {
        if (before.Take(step, needsGravity: false, out memory) is not { } interval)
            return;
        Integrate(interval);
        if (step.Frame.Odometry is { } wheels)
            Compare(GyroCheck.TurnOf(wheels));
        if (!step.Motion.IsOnlyAGuess)
            AddFactor();
        else if (memory.Gap == 0 && IsBelieved)
            ImproveGuess();
    }

    public override IFrontEnd Finish()
    {
        if (seconds > 0 && step.Motion.RegisteredRotation is { } registered)
        {
            // With wheels it is judged by them: a laser may be mirrored.
            if (step.Frame.Odometry is null)
                Compare((registered, Parameters.RegisteredTurnSigma));
            if (isGuess)
                LearnBias(registered);
        }
        if (memory.Gyro.Factor != before.Memory.Gyro.Factor)
            memory = memory with { TurnBias = 0 };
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
    }

    private void Compare((double Turn, double Sigma) reference)
    {
        if (memory.Gap > 0 || !step.Calibrates)
            return;
        var gyro = memory.Gyro.After(rotation, reference, seconds, variance);
        rotation *= memory.Gyro.Factor / gyro.Factor;
        memory = memory with { Gyro = gyro };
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
            step.Factors = step.Factors.Add(GyroYawFactors.BiasPrior(last));
        }
        step.Variables = step.Variables.Add(new(KeyFamily.YawRateBiases[step.Step], bias));

        var factors = new GyroYawFactors(imu, step);
        var isBelieved = IsBelieved;
        var factor = factors.Of(new(step.Step, rotation, seconds, variance), isBelieved);
        if (memory.Gyro.RevisionSince(before.Memory.Gyro) is { } revision)
        {
            factor = factors.Revise(factor, revision);
            memory = memory with { Gyro = memory.Gyro with { HasWithheld = false } };
        }
        else if (isBelieved && memory.Gap == 0)
            step.Motion.GyroTurn = rotation - seconds * bias[0];
        if (!isBelieved)
            memory = memory with { Gyro = memory.Gyro with { HasWithheld = true } };
        step.Factors = step.Factors.Add(factor);
    }

    /// <summary>
    /// With scans, the motion is only the matcher's guess, whose rotation the gyro knows better than wheels do.
    /// </summary>
    private void ImproveGuess()
    {
        var wheels = step.Motion.Estimate;
        var moved = wheels?.Delta.AsPose2() ?? step.Motion.LastRegistered ?? Pose2.Identity;
        // A guess that is far off leaves no match to test the gyro by.
        var isFarOff = double.Abs(rotation - moved.Heading) > Parameters.MaxUntestedRate * seconds;
        if (isFarOff && memory.Gyro.Verdict == GyroVerdict.Untested)
            return;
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
