using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;

namespace Rub.Math.Planning;

/// <summary>
/// The joint covariance of a predicted pose and some of the map, after the most likely observations. The pose has the
/// first rows, in its own frame, and each of <see cref="Others"/> follows with as many as its dimension.
/// </summary>
public sealed class PredictedCovariance
{
    // Shares by which the variances are raised, in turn, if rounding has left the matrix short of positive definite.
    private static readonly double[] Jitters = [0, 1e-14, 1e-12, 1e-9, 1e-6];

    private readonly Lazy<double[,]> matrix;
    private readonly Lazy<double> logDeterminant;

    /// <param name="matrix">Is kept, so it must not be changed afterwards.</param>
    internal PredictedCovariance(ImmutableArray<Key> others, double[,] matrix)
        : this(others, () => matrix)
    {
    }

    /// <param name="predict">Is called when the matrix is first read, if ever.</param>
    internal PredictedCovariance(ImmutableArray<Key> others, Func<double[,]> predict)
    {
        Others = others;
        matrix = new(predict);
        logDeterminant = new(() => LogDeterminantOf(matrix.Value));
    }

    /// <summary>The variables after the pose. They are the same for all candidates and steps of one plan.</summary>
    public ImmutableArray<Key> Others { get; }

    /// <summary>The number of rows, and of columns.</summary>
    public int Dimension => matrix.Value.GetLength(0);

    /// <summary>
    /// The natural logarithm of the determinant, which is twice the entropy but for a constant. It is computed when it
    /// is first read.
    /// </summary>
    public double LogDeterminant => logDeterminant.Value;

    internal bool WasRead => matrix.IsValueCreated;

    public double this[int row, int column] => matrix.Value[row, column];

    /// <summary>A copy of the matrix.</summary>
    public double[,] ToArray() => (double[,])matrix.Value.Clone();

    private static double LogDeterminantOf(double[,] covariance)
    {
        var raised = Matrix<double>.Build.DenseOfArray(covariance);
        var variances = raised.Diagonal();
        foreach (var jitter in Jitters)
        {
            raised.SetDiagonal((1 + jitter) * variances);
            try
            {
                return raised.Cholesky().DeterminantLn;
            }
            catch (ArgumentException)
            {
                // MathNet has no other way to say that a pivot is not positive.
            }
        }
        return double.NegativeInfinity;
    }
}
