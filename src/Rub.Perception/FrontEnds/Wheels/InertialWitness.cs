using Rub.Math.Factors;
using Rub.Math.Navigation;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>Whether an IMU contradicts one step's count. It needs no window: it measures each step anew.</summary>
internal static class InertialWitness
{
    // In sigmas: what contradicts a distance, what goes on contradicting it, and what contradicts a turn.
    private const double DistanceGate = 4, HeldGate = 1.5, TurnGate = 3;

    // Of a count: a robot that goes on spinning makes less, and so does one whose turn is contradicted.
    private const double MaxHeldShare = 0.5;

    /// <param name="wasLeftOut">Without the wheels the velocity grows unsure, so less will then do.</param>
    /// <returns>The part of the distance that an IMU in space shows; null unless it contradicts the rest.</returns>
    public static double? ShareOfDistance(StepContext step, WheelCount count, ScaleChain chain, bool wasLeftOut)
    {
        if (step.Motion.InertialTranslation is not { } moved || count.Metres == 0)
            return null;
        var share = moved.Dot(new(count.Motion.X, count.Motion.Y, 0)) / (count.Metres * count.Metres);
        var excess = (1 - share) * count.Metres;
        var gate = wasLeftOut && share < MaxHeldShare ? HeldGate : DistanceGate;
        if (share > SpinDetector.MaxShare || excess < gate * count.Sigma)
            return null;
        var velocity = step.Prepared.Belief.Covariance(KeyFamily.Velocities[step.Prepared.Step]);
        var byVelocity = count.Seconds * double.Sqrt(double.Max(velocity[0, 0], velocity[1, 1]));
        var sigma = double.Hypot(double.Hypot(count.Sigma, byVelocity), chain.Sigmas.Distance * count.Metres);
        return excess > gate * sigma ? double.Max(0, share) : null;
    }

    /// <returns>The turn that a gyro shows; null unless that is far less than was counted.</returns>
    public static double? TurnInPlaceOf(StepContext step, WheelCount count, ScaleChain chain)
    {
        if (step.Motion.GyroTurn is not { } turn)
            return null;
        var counted = count.Motion.Heading;
        var excess = double.Abs(counted - turn);
        if (double.Abs(turn) > MaxHeldShare * double.Abs(counted) || excess < TurnGate * count.TurnSigma)
            return null;
        // A scale that is far off leaves half of the turn, or a third; wheels that spin leave next to none.
        var bySpin = double.Hypot(count.TurnSigma, chain.Sigmas.Turn * counted);
        return excess > TurnGate * double.Hypot(bySpin, turn) ? turn : null;
    }
}
