using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>A pose that has left the belief, as an offset from one that was still in it.</summary>
/// <param name="Anchor">The step of that one. It may leave later.</param>
/// <param name="Covariance">Of the pose's tangent given the anchor, by rows.</param>
internal sealed record AnchoredPose(int Step, int Anchor, Value Offset, double[] Covariance)
{
    /// <summary>Null for a pose that moves with its anchor as one body.</summary>
    public SmootherGain? SmootherGain { get; init; }

    public Key Key => Key.Pose(Offset.Space, Step);

    public Key AnchorKey => Key.Pose(Offset.Space, Anchor);

    /// <summary>The second pose of a factor, as an offset from its first.</summary>
    public static AnchoredPose Of(RelativePoseFactor factor)
    {
        var covariance = TangentMatrices.Square(factor.Noise.Information).Inverse();
        return new(factor.To.Index, factor.From.Index, factor.Measured, TangentMatrices.Symmetric(covariance));
    }

    /// <summary>The offset as a factor, which closes no loop.</summary>
    public Factor ToFactor()
    {
        var factor = new RelativePoseFactor(AnchorKey, Key, Offset, Noise.FromCovariance(Covariance));
        factor.MarkAsMotion();
        return factor;
    }

    /// <summary>With a multiple of its covariance.</summary>
    public AnchoredPose Scaled(double factor) =>
        this with { Covariance = Array.ConvertAll(Covariance, entry => factor * entry) };

    public Value PoseGiven(in Value anchor)
    {
        if (SmootherGain is not { } smoother)
            return anchor.Compose(Offset);
        var size = Offset.Dimension;
        Span<double> moved = stackalloc double[size], follows = stackalloc double[size];
        smoother.AnchorEstimate.Local(anchor, moved);
        follows.Clear();
        for (var at = 0; at < smoother.Gain.Length; at++)
            follows[at / size] += smoother.Gain[at] * moved[at % size];
        return smoother.AnchorEstimate.Compose(Offset).Retract(follows);
    }

    /// <summary>The same pose as an offset from its anchor's anchor. Both must be rigid.</summary>
    public AnchoredPose Through(AnchoredPose anchor)
    {
        var adjoint = TangentMatrices.InverseAdjoint(Offset);
        var covariance = adjoint * TangentMatrices.Square(anchor.Covariance).TransposeAndMultiply(adjoint)
            + TangentMatrices.Square(Covariance);
        return new(Step, anchor.Anchor, anchor.Offset.Compose(Offset), TangentMatrices.Symmetric(covariance));
    }

    public double[,] CovarianceGiven(double[,] anchor)
    {
        var gain = SmootherGain is { } smoother
            ? TangentMatrices.Square(smoother.Gain)
            : TangentMatrices.InverseAdjoint(Offset);
        var inherited = gain * Matrix<double>.Build.DenseOfArray(anchor).TransposeAndMultiply(gain);
        return (inherited + TangentMatrices.Square(Covariance)).ToArray();
    }
}

/// <summary>
/// How a pose follows its anchor in the backward pass of a Rauch-Tung-Striebel smoother: by a share of how far that has
/// moved since. Along a chain of rigid offsets, every small correction of the newest pose would swing the whole past.
/// </summary>
/// <param name="Gain">From the anchor's tangent to the pose's, by rows.</param>
internal sealed record SmootherGain(Value AnchorEstimate, double[] Gain);
