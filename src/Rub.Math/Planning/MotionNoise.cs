using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;

namespace Rub.Math.Planning;

internal static class MotionNoise
{
    /// <summary>By rows.</summary>
    /// <exception cref="ArgumentException">The noise has no information in some direction.</exception>
    public static double[] Covariance(this Noise noise)
    {
        var information = Matrix<double>.Build.Dense(noise.Dimension, noise.Dimension, [.. noise.Information]);
        var covariance = information.Inverse().ToRowMajorArray();
        return Array.TrueForAll(covariance, double.IsFinite)
            ? covariance
            : throw new ArgumentException("the motion noise leaves the next pose undetermined");
    }
}
