using System.Runtime.CompilerServices;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// The sums of a least-squares fit of a planar pose. Beside them it adds up the information that noise in the normals
/// alone would seem to give, to tell a direction that the walls constrain from a degenerate one.
/// </summary>
internal struct NormalEquations
{
    // A direction has no information until it has so many times what the noise would give.
    private const double MinSignalToNoise = 2;

    // As a fraction of the noise. One perfect wall leaves less signal, which is only rounding and must not divide.
    private const double Rounding = 1e-6;

    private const int PowerIterations = 6;

    private OuterSum information, normalNoise;
    private Point3 gradient;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Point3 row, double error, double weight)
    {
        information.Add(row, weight);
        gradient += weight * error * row;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddNormalNoise(Point3 row, double weight) => normalNoise.Add(row, weight);

    public void Add(in NormalEquations other, double weight)
    {
        information.Add(other.information, weight);
        normalNoise.Add(other.normalNoise, weight);
        gradient += weight * other.gradient;
    }

    /// <summary>Takes the noise out of the weakest direction, such as along a corridor or round a circle.</summary>
    public readonly (Matrix3 Information, Point3 Gradient) WithoutDegenerateDirection()
    {
        var measured = information.Matrix;
        var spurious = normalNoise.Matrix;
        var covariance = PoseUncertainty.CovarianceOf(measured);
        var weakest = new Point3(0.8, 0.5, 0.3);
        for (var iteration = 0; iteration < PowerIterations; iteration++)
        {
            weakest = covariance * (spurious * weakest);
            weakest = 1 / weakest.Length * weakest;
        }

        var along = measured * weakest;
        var signal = weakest.Dot(along);
        var noise = weakest.Dot(spurious * weakest);
        // Without any noise the iteration gives NaN, and there is nothing to take out.
        var hasSignal = signal > Rounding * noise;
        if (!hasSignal)
            return (measured, gradient);
        var removed = double.Min(1, MinSignalToNoise * noise / signal);
        return (
            measured + -removed / signal * Matrix3.Outer(along),
            gradient - removed * weakest.Dot(gradient) / signal * along);
    }

    private struct OuterSum
    {
        private double xx, xy, xz, yy, yz, zz;

        public readonly Matrix3 Matrix => new(new(xx, xy, xz), new(xy, yy, yz), new(xz, yz, zz));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Point3 row, double weight)
        {
            double x = weight * row.X, y = weight * row.Y, z = weight * row.Z;
            xx += x * row.X;
            xy += x * row.Y;
            xz += x * row.Z;
            yy += y * row.Y;
            yz += y * row.Z;
            zz += z * row.Z;
        }

        public void Add(in OuterSum other, double weight)
        {
            xx += weight * other.xx;
            xy += weight * other.xy;
            xz += weight * other.xz;
            yy += weight * other.yy;
            yz += weight * other.yz;
            zz += weight * other.zz;
        }
    }
}
