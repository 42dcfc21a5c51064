using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <summary>
/// The numbers that end an edge's line. Edges with equal numbers share one of these, and so one <see cref="Noise"/>.
/// </summary>
/// <param name="triangle">Empty if the line has none, which means the identity.</param>
/// <param name="line">The first that has them.</param>
internal sealed class EdgeWeights(RecordType type, double[] triangle, int line) : IEquatable<EdgeWeights>
{
    // A repaired direction keeps this fraction of the largest eigenvalue: next to nothing,
    // yet it leaves no pose undetermined.
    private const double RepairedFraction = 1e-9;

    // Where TORO's xx xy yy θθ xθ yθ has each entry of the upper triangle by rows.
    private static readonly int[] ToroOrder = [0, 1, 4, 2, 5, 3];

    private Noise? noise;

    public RecordType Type => type;

    public int Line => line;

    /// <summary>How many edges have them.</summary>
    public int Uses { get; set; }

    public bool IsAbsent => triangle.Length == 0;

    public Noise Noise => noise ?? throw new InvalidOperationException("the dialect is not known yet");

    /// <summary>In how many directions there is information.</summary>
    public int Rank { get; private set; }

    public bool IsFull => Rank == Noise.Dimension;

    public bool WasRepaired { get; private set; }

    private double[] Triangle => triangle;

    private int Size => type.Kind.Dimension;

    public static EdgeWeights Known(RecordType type, Noise noise) =>
        new(type, [], 0) { noise = noise, Rank = noise.Dimension };

    /// <summary>The same weights for an error in other coordinates.</summary>
    public EdgeWeights With(Noise converted) => new(type, triangle, line) { noise = converted, Rank = Rank };

    /// <summary>
    /// Whether, in this dialect, they say something of every direction and are a matrix of the right kind.
    /// </summary>
    public bool AreDefiniteIn(LogFormat dialect)
    {
        var m = Upper(dialect);
        var size = Size;
        if (dialect == LogFormat.Isam)
            return Enumerable.Range(0, size).All(axis => m[axis * size + axis] != 0);
        for (var pivot = 0; pivot < size; pivot++)
        {
            var diagonal = m[pivot * size + pivot];
            if (diagonal <= 0 || double.IsNaN(diagonal))
                return false;
            for (var row = pivot + 1; row < size; row++)
                for (var column = row; column < size; column++)
                    m[row * size + column] -= m[pivot * size + row] * m[pivot * size + column] / diagonal;
        }
        return true;
    }

    /// <summary>The identity means the same whether it is information, its root or its inverse.</summary>
    public bool AreIdentityIn(LogFormat dialect) =>
        Upper(dialect).Index().All(entry => entry.Item == (entry.Index % (Size + 1) == 0 ? 1 : 0));

    /// <summary>Sets <see cref="Noise"/>; to the identity if they cannot be used.</summary>
    /// <returns>Why they cannot be used, or null.</returns>
    public string? Resolve(LogFormat dialect)
    {
        string? fault = null;
        try
        {
            noise = dialect switch
            {
                _ when type.IsPolar => Noise.FromSigmas(triangle[1], triangle[0]),
                // GTSAM writes g2o's tags in g2o's order, and TORO's in TORO's.
                LogFormat.Gtsam => FromInformation(Symmetric(type.IsG2o ? LogFormat.Gtsam : LogFormat.Toro)),
                _ when type.IsG2o => FromInformation(Symmetric(LogFormat.G2o)),
                LogFormat.Isam => FromInformation(Squared(Upper(dialect))),
                LogFormat.IsamCovariance => Noise.FromCovariance(Symmetric(dialect)),
                var order => FromInformation(Symmetric(order)),
            };
        }
        catch (ArgumentException error)
        {
            noise = Noise.Isotropic(Size, 1);
            fault = error.Message;
        }
        for (var row = 0; row < Size; row++)
            if (noise.Whitening.AsSpan(row * Size, Size).ContainsAnyExcept(0.0))
                Rank++;
        return fault;
    }

    public bool Equals(EdgeWeights? other) =>
        other is not null && ReferenceEquals(type, other.Type) && triangle.AsSpan().SequenceEqual(other.Triangle);

    public override bool Equals(object? obj) => Equals(obj as EdgeWeights);

    public override int GetHashCode()
    {
        var hash = new HashCode();
        hash.AddBytes(MemoryMarshal.AsBytes(triangle.AsSpan()));
        return hash.ToHashCode();
    }

    /// <summary>
    /// g2o weighs the quaternion's vector part, which is half the rotation vector. GTSAM weighs the whole.
    /// </summary>
    private double Scale(int axis, LogFormat dialect) =>
        type.HasQuaternion && axis >= 3 && dialect != LogFormat.Gtsam ? 0.5 : 1;

    /// <summary>The triangle in a square matrix, by rows. An axis that the record does not measure has zeros.</summary>
    private double[] Upper(LogFormat dialect)
    {
        var upper = new double[Size * Size];
        var reordered = dialect == LogFormat.Toro && type.Kind == ValueKind.Pose2;
        for (int row = 0, at = 0; row < Size; row++)
            for (var column = row; column < Size; column++)
            {
                if (row == type.UnmeasuredAxis || column == type.UnmeasuredAxis)
                    continue;
                if (IsAbsent)
                    upper[row * Size + column] = row == column ? 1 : 0;
                else
                    upper[row * Size + column] = triangle[reordered ? ToroOrder[at] : at];
                at++;
            }
        return upper;
    }

    private double[] Symmetric(LogFormat dialect)
    {
        var matrix = Upper(dialect);
        for (var row = 0; row < Size; row++)
            for (var column = row; column < Size; column++)
            {
                matrix[row * Size + column] *= Scale(row, dialect) * Scale(column, dialect);
                matrix[column * Size + row] = matrix[row * Size + column];
            }
        return matrix;
    }

    private double[] Squared(double[] root)
    {
        var matrix = Matrix<double>.Build.DenseOfRowMajor(Size, Size, root);
        return matrix.TransposeThisAndMultiply(matrix).ToRowMajorArray();
    }

    private Noise FromInformation(double[] information)
    {
        try
        {
            return Noise.FromInformation(information);
        }
        catch (ArgumentException) when (Array.TrueForAll(information, double.IsFinite))
        {
            WasRepaired = true;
            var eigen = UnitScale.Of(Matrix<double>.Build.Dense(Size, Size, information), out var scale)
                .Evd(Symmetricity.Symmetric);
            var raised = eigen.D.Map(value => value < 0 ? RepairedFraction : value);
            var repaired = eigen.EigenVectors * raised * eigen.EigenVectors.Transpose();
            return Noise.FromInformation(((repaired + repaired.Transpose()) * (scale / 2)).ToRowMajorArray());
        }
    }
}
