using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <summary>
/// iSAM's error of an edge is the predicted numbers less the measured ones: a translation in the first pose's frame,
/// and a difference of angles. Rub's is in the measurement's frame.
/// If iSAM's is A times Rub's, the information Ω becomes AᵀΩA.
/// </summary>
internal static class IsamErrors
{
    // At a pitch of 90° roll and yaw are one axis, and their weight would be infinite.
    private const double MinPitchCosine = 0.01;

    public static void Convert(GraphFile file, LogProblems problems)
    {
        var affected = file.Weights.Where(DependOnMeasurement).ToHashSet(ReferenceEqualityComparer.Instance);
        foreach (ref var edge in CollectionsMarshal.AsSpan(file.Edges))
        {
            if (!affected.Contains(edge.Weights))
                continue;
            try
            {
                edge = edge with { Weights = edge.Weights.With(Converted(edge.Weights.Noise, edge.Measured)) };
            }
            catch (ArgumentException error)
            {
                problems.Error(
                    file.At(edge.Line),
                    $"the weights cannot be used: {error.Message}; correct them, or check --format");
            }
        }
    }

    /// <summary>The identity is read without asking for the dialect, so it must mean the same in all of them.</summary>
    private static bool DependOnMeasurement(EdgeWeights weights) =>
        weights.Type is { Role: RecordRole.Relative, IsG2o: false } && !weights.AreIdentityIn(LogFormat.Isam)
        && !IsSameInAnyHeading(weights.Noise);

    private static bool IsSameInAnyHeading(Noise noise) =>
        noise.Information is [var xx, 0, 0, 0, var yy, 0, 0, 0, _] && xx == yy;

    private static Noise Converted(Noise noise, Value measured)
    {
        var size = noise.Dimension;
        var rotation = measured.ToPose3().Rotation.Matrix;
        var entries = new double[size * size];
        // In the plane this block is all of A: a turn about z leaves the third number, the heading, as it is.
        rotation.CopyTo(entries, size);
        if (measured.Space == Space.Spatial)
            EulerRates(rotation).CopyTo(entries.AsSpan(3 * size + 3), size);
        var root = Matrix<double>.Build.DenseOfRowMajor(size, size, noise.Whitening)
            * Matrix<double>.Build.DenseOfRowMajor(size, size, entries);
        return Noise.FromInformation(root.TransposeThisAndMultiply(root).ToRowMajorArray());
    }

    /// <summary>The derivative of roll, pitch and yaw by a turn about the rotation's own axes.</summary>
    private static Matrix3 EulerRates(in Matrix3 rotation)
    {
        var (sinRoll, cosRoll) = double.SinCos(double.Atan2(rotation.Z.Y, rotation.Z.Z));
        var sinPitch = -rotation.Z.X;
        var cosPitch = double.Max(double.Hypot(rotation.Z.Y, rotation.Z.Z), MinPitchCosine);
        var yaw = new Point3(0, sinRoll / cosPitch, cosRoll / cosPitch);
        return new(new Point3(1, 0, 0) + sinPitch * yaw, new(0, cosRoll, -sinRoll), yaw);
    }
}
