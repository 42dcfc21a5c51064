using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>A pose that has left the belief, as an offset from one that was still in it.</summary>
/// <param name="Anchor">The step of that one. It may leave later.</param>
/// <param name="Covariance">Of the pose's tangent given the anchor, by rows.</param>
internal sealed record AnchoredPose(int Step, int Anchor, Value Offset, double[] Covariance)
{
    /// <summary>Null for a pose that moves with its anchor as one body.</summary>
    public SmootherGain? SmootherGain { get; init; }

    public Value PoseGiven(in Value anchor)
    {
        if (SmootherGain is not { } pull)
            return anchor.Compose(Offset);
        var size = Offset.Dimension;
        Span<double> moved = stackalloc double[size], follows = stackalloc double[size];
        pull.AnchorEstimate.Local(anchor, moved);
        follows.Clear();
        for (var at = 0; at < pull.Gain.Length; at++)
            follows[at / size] += pull.Gain[at] * moved[at % size];
        return pull.AnchorEstimate.Compose(Offset).Retract(follows);
    }

    /// <summary>The same pose as an offset from its anchor's anchor. Both must be rigid.</summary>
    public AnchoredPose Through(AnchoredPose anchor)
    {
        var across = TangentMatrices.InverseAdjoint(Offset);
        var covariance = across * TangentMatrices.Square(anchor.Covariance).TransposeAndMultiply(across)
            + TangentMatrices.Square(Covariance);
        return new(Step, anchor.Anchor, anchor.Offset.Compose(Offset), TangentMatrices.Symmetric(covariance));
    }

    public double[,] CovarianceGiven(double[,] anchor)
    {
        var gain = SmootherGain is { } pull
            ? TangentMatrices.Square(pull.Gain)
            : TangentMatrices.InverseAdjoint(Offset);
        return (gain * Matrix<double>.Build.DenseOfArray(anchor).TransposeAndMultiply(gain)
            + TangentMatrices.Square(Covariance)).ToArray();
    }
}

/// <summary>
/// How a pose follows its anchor in a smoother's backward pass: by a share of how far that has moved since.
/// Along a chain of rigid offsets, the newest pose's every tremor would swing the whole past.
/// </summary>
/// <param name="Gain">From the anchor's tangent to the pose's, by rows.</param>
internal sealed record SmootherGain(Value AnchorEstimate, double[] Gain);
