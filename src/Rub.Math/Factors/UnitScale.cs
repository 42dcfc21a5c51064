using MathNet.Numerics.LinearAlgebra;

namespace Rub.Math.Factors;

internal static class UnitScale
{
    // MathNet's decompositions square the entries, and fail where that underflows.
    private const double Negligible = 1e-60;

    /// <summary>The matrix divided by its largest entry, which makes it safe to decompose.</summary>
    public static Matrix<double> Of(Matrix<double> matrix, out double scale)
    {
        var largest = matrix.Enumerate().Max(double.Abs);
        scale = largest;
        return matrix.Map(entry => double.Abs(entry / largest) > Negligible ? entry / largest : 0);
    }
}
