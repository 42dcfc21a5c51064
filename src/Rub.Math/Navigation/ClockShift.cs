using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// How an interval's sum changes if the IMU's stamps are late: it loses a piece at its start, and gains one at its end.
/// The next interval loses the very piece that this one gains, so what that piece has wrong does not add up.
/// </summary>
/// <param name="IsShown">False where the motion shows nothing of the offset, which would only fit the noise.</param>
/// <param name="Trial">The index of the offset's variable, unless that walks.</param>
internal sealed record ClockShift(ImuTrend AtStart, ImuTrend AtEnd, bool IsShown, int Trial = 0)
{
    // In seconds.
    private const double DifferenceStep = 1e-4;

    /// <summary>The interval's motion on the steps' clock.</summary>
    /// <param name="delta">That between the stamps, for any bias near the factor's own.</param>
    /// <param name="offset">In seconds: by how much the stamps are late.</param>
    public PreintegratedDelta Apply(ImuFactor factor, in PreintegratedDelta delta, double offset)
    {
        if (!IsShown)
            return delta;
        var sum = factor.Preintegration;
        var own = sum.Delta;
        var head = AtStart.Over(offset, sum.Bias);
        var tail = AtEnd.Over(offset, sum.Bias);
        var intoShifted = head.Rotation.Inverse;
        var rotation = intoShifted * own.Rotation * tail.Rotation;
        var gained = own.Velocity + own.Rotation * tail.Velocity - head.Velocity;
        var moved = own.Position + offset * own.Velocity + own.Rotation * tail.Position
            - head.Position - factor.Interval.Seconds * head.Velocity;
        return new(
            delta.Rotation * own.Rotation.Inverse * rotation,
            delta.Velocity - own.Velocity + intoShifted * gained,
            delta.Position - own.Position + intoShifted * moved);
    }

    /// <summary>The derivative of <see cref="Apply"/> by the offset, all in the frame of the start.</summary>
    public (Point3 Rotation, Point3 Velocity, Point3 Position) Slope(
        ImuFactor factor, in PreintegratedDelta delta, double offset)
    {
        const double Scale = 1 / (2 * DifferenceStep);
        var earlier = Apply(factor, delta, offset - DifferenceStep);
        var later = Apply(factor, delta, offset + DifferenceStep);
        return (
            Scale * (later.Rotation * earlier.Rotation.Inverse).Log(),
            Scale * (later.Velocity - earlier.Velocity),
            Scale * (later.Position - earlier.Position));
    }
}
