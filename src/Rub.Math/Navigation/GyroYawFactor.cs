using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// The change of yaw that a gyro has read between two steps in the plane. Its error is that of the yaw, and then the
/// change of the bias.
/// </summary>
internal sealed class GyroYawFactor : Factor
{
    /// <param name="step">The one that it leads to.</param>
    public GyroYawFactor(int step, double yawChange, double seconds, Noise noise)
        : base(
            noise,
            Key.Pose(Space.Planar, step - 1),
            KeyFamily.YawRateBiases[step - 1],
            KeyFamily.YawRateBiases[step],
            Key.Pose(Space.Planar, step))
    {
        RequireRows(2);
        YawChange = yawChange;
        Seconds = seconds;
    }

    /// <summary>As it was read, with the bias in it.</summary>
    public double YawChange { get; }

    public double Seconds { get; }

    internal override YawDependence YawDependence => YawDependence.None;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var before = values[1][0];
        var after = values[2][0];
        error[0] = Angle.Wrap(
            values[3].AsPose2().Heading - values[0].AsPose2().Heading - (YawChange - Seconds * before));
        error[1] = after - before;
        var blocks = new JacobianBlocks(this, jacobian);
        if (jacobian.IsEmpty)
            return;
        blocks[0].Set(0, 0, -1, 0, 0, 0);
        blocks[1].Set(Seconds, -1);
        blocks[2].Set(0, 1);
        blocks[3].Set(0, 0, 1, 0, 0, 0);
    }
}
