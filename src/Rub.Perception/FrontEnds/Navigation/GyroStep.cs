using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>One step of a robot in the plane, which takes from its IMU only the turn about the vertical.</summary>
internal sealed class GyroStep
{
    // In seconds: over how long the vertical is averaged, and the bias that scans show.
    private const double UpMemory = 30, BiasMemory = 20;

    // Of each turn, for the gyro's scale and the ground's tilt.
    private const double ScaleError = 0.005;

    // In rad/s: a match that is further from the gyro teaches it no more than one this far.
    private const double MaxDisagreement = 0.1;

    private readonly Imu imu;
    private readonly double seconds, turn, variance;

    /// <param name="memory">With the step's samples taken.</param>
    public GyroStep(Imu imu, ImuMemory memory, ImuInterval interval)
    {
        this.imu = imu;
        seconds = interval.Seconds;
        var weight = memory.Up == default ? 1 : 1 - double.Exp(-seconds / UpMemory);
        Memory = memory with { Up = memory.Up + weight * (MeanReadings.Of(interval.Samples).Accel - memory.Up) };
        var up = imu.Mount?.Rotation.Up ?? UpShownBy(Memory.Up, imu) ?? new(0, 0, 1);
        foreach (var stretch in interval)
        {
            turn += stretch.Seconds * stretch.Rate.Dot(up);
            variance += stretch.Seconds * PreintegrationCovariance.GyroDensity(imu, stretch.Gap);
        }
        variance += double.Pow(ScaleError * turn, 2) / double.Min(seconds, 1);
    }

    public ImuMemory Memory { get; }

    /// <returns>Null for an IMU whose gravity has been removed, which cannot tell how it is mounted.</returns>
    public static Point3? UpShownBy(Point3 meanForce, Imu imu) =>
        meanForce.Length > imu.Gravity / 2 ? 1 / meanForce.Length * meanForce : null;

    /// <summary>Without scans, the turn is a factor and its bias a variable.</summary>
    public Frame AsFactor(Frame frame, SlamState prepared)
    {
        Key before = KeyFamily.YawRateBiases[prepared.Step], after = KeyFamily.YawRateBiases[prepared.Step + 1];
        var factor =
            new GyroYawFactor(
                after.Index,
                turn,
                seconds,
                Noise.FromSigmas(double.Sqrt(variance), imu.GyroWalk * double.Sqrt(seconds)));
        if (prepared.Belief.Contains(before))
            return frame with
            {
                Variables = frame.Variables.Add(new(after, prepared.Belief.Estimate(before))),
                Factors = frame.Factors.Add(factor),
            };
        var prior = InertialStep.FirstTurnBias(before);
        return frame with
        {
            Variables = frame.Variables.AddRange(
                new Variable(before, prior.Measured), new Variable(after, prior.Measured)),
            Factors = frame.Factors.AddRange(prior, factor),
        };
    }

    /// <summary>
    /// With scans, odometry is only the matcher's guess, and the gyro's turn is a better one than the wheels'.
    /// </summary>
    public Frame AsGuess(Frame frame, Tracking? tracking)
    {
        if (Memory.Gap > 0)
            return frame;
        var shift = frame.Odometry?.Delta.AsPose2() ?? tracking?.LastMotion ?? Pose2.Identity;
        var guess = new Pose2(shift.X, shift.Y, turn - seconds * Memory.TurnBias);
        return frame with
        {
            Odometry = frame.Odometry is { } wheels ? new(guess, wheels.Noise) : Tracking.Coasted(guess),
        };
    }

    /// <param name="matched">The turn that the step's scan has shown.</param>
    public ImuMemory Learn(double matched)
    {
        var disagreement =
            double.Clamp(
                Angle.Wrap(turn - seconds * Memory.TurnBias - matched) / seconds, -MaxDisagreement, MaxDisagreement);
        return Memory.Gap > 0
            ? Memory
            : Memory with { TurnBias = Memory.TurnBias + (1 - double.Exp(-seconds / BiasMemory)) * disagreement };
    }
}
