using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>Carries the <see cref="WheelScales"/> over a step that has no <see cref="WheelFactor"/>.</summary>
internal sealed class WheelScaleWalk : Factor
{
    /// <param name="step">The one that it leads to.</param>
    public WheelScaleWalk(int step, Noise noise)
        : base(noise, WheelScales.Family[step - 1], WheelScales.Family[step]) => RequireRows(2);

    internal override YawDependence YawDependence => YawDependence.None;

    public static WheelScaleWalk Over(int step, double metres)
    {
        var (distance, turn) = WheelScales.WalkOver(metres);
        return new(step, Noise.FromSigmas(distance, turn));
    }

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        values[0].Local(values[1], error);
        if (jacobian.IsEmpty)
            return;
        var blocks = new JacobianBlocks(this, jacobian);
        blocks[0].SetDiagonal(-1);
        blocks[1].SetDiagonal(1);
    }
}
