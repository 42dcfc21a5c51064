using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>A pose of one session, measured from a pose of another.</summary>
internal sealed class CrossClosure(SessionPose from, SessionPose to, Pose2 measured, Noise noise)
    : NumericalFactor(noise, from.Session.Anchor, from.Variable, to.Session.Anchor, to.Variable)
{
    public SessionPose From => from;

    public SessionPose To => to;

    public Pose2 Measured => measured;

    /// <summary>It is weighed as the runs' own closures are, and is judged by its nominal covariance.</summary>
    /// <param name="information">The nominal one.</param>
    public static CrossClosure Of(SessionPose from, SessionPose to, in Pose2 measured, in Matrix3 information)
    {
        var factor = double.Max(from.Session.Input.VarianceFactor, to.Session.Input.VarianceFactor);
        var noise = PoseUncertainty.NoiseOf(PoseUncertainty.Scaled(information, factor));
        return new(from, to, measured, noise.WithLoss(Loss.Of(LossKind.Gated).ForScaledVariance(factor)));
    }

    /// <summary>With a kernel in place of the gate, for a solve that shows which closures to reject.</summary>
    public Factor Softened() =>
        WithNoise(Noise.WithLoss(Loss.Of(LossKind.Cauchy).ForScaledVariance(1 / Leniency)));

    protected override void Error(ReadOnlySpan<Value> values, Span<double> error)
    {
        var relative = from.Given(values[0], values[1]).Between(to.Given(values[2], values[3]));
        (error[0], error[1], error[2]) = measured.ErrorTo(relative);
    }
}
