using System.Runtime.CompilerServices;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Laser.Matching;

/// <summary>
/// The sums of a least-squares fit of a planar pose. Beside them it adds up what errors in the normals alone would seem
/// to say, to tell a direction that the walls fix from one that they leave free.
/// </summary>
internal struct NormalEquations
{
    // A direction says nothing until it says so many times what is spurious.
    private const double MinEvidence = 2;

    // Of what is spurious. One perfect wall leaves less, which is only rounding:
    // dividing by it would take out what is not there.
    private const double Rounding = 1e-6;

    private const int PowerIterations = 6;

    private OuterSum information, spurious;
    private Point3 gradient;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Point3 row, double error, double weight)
    {
        information.Add(row, weight);
        gradient += weight * error * row;
    }

    public void AddNormalNoise(Point3 row, double weight) => spurious.Add(row, weight);

    /// <summary>
    /// With what is spurious taken out of the weakest direction, such as along a corridor or round a circle.
    /// </summary>
    public readonly (Matrix3 Information, Point3 Gradient) WithoutDegenerateDirection()
    {
        var real = information.Matrix;
        var seeming = spurious.Matrix;
        var covariance = PoseUncertainty.CovarianceOf(real);
        var weakest = new Point3(0.8, 0.5, 0.3);
        for (var iteration = 0; iteration < PowerIterations; iteration++)
        {
            weakest = covariance * (seeming * weakest);
            weakest = 1 / weakest.Length * weakest;
        }
        var pull = real * weakest;
        var evidence = weakest.Dot(pull);
        var doubt = weakest.Dot(seeming * weakest);
        if (!(evidence > Rounding * doubt))
            return (real, gradient);
        var share = double.Min(1, MinEvidence * doubt / evidence);
        return (
            real + -share / evidence * Matrix3.Outer(pull), gradient - share * weakest.Dot(gradient) / evidence * pull);
    }

    private struct OuterSum
    {
        private double xx, xy, xz, yy, yz, zz;

        public readonly Matrix3 Matrix => new(new(xx, xy, xz), new(xy, yy, yz), new(xz, yz, zz));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Point3 row, double weight)
        {
            var x = weight * row.X;
            var y = weight * row.Y;
            var z = weight * row.Z;
            xx = xx + x * row.X;
            xy = xy + x * row.Y;
            xz = xz + x * row.Z;
            yy = yy + y * row.Y;
            yz = yz + y * row.Z;
            zz = zz + z * row.Z;
        }
    }
}
