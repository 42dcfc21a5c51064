using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Logs.Graphs;

/// <summary>The numbers that end an edge's line. Edges with equal numbers share one of these, and so one <see cref="Noise"/>.</summary>
/// <param name="triangle">Empty if the line has none, which means the identity.</param>
/// <param name="line">The first that has them.</param>
internal sealed class Weights(RecordType type, double[] triangle, int line) : IEquatable<Weights>
{
    // A repaired direction keeps this share of the largest eigenvalue: next to nothing, yet it leaves no pose undetermined.
    private const double RepairedShare = 1e-9;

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

    public static Weights Known(RecordType type, Noise noise) => new(type, [], 0) { noise = noise, Rank = noise.Dimension };

    /// <summary>Whether, in this dialect, they say something of every direction and are a matrix of the right kind.</summary>
    public bool AreDefiniteIn(LogFormat dialect)
    {
        var m = Upper(dialect);
        for (var pivot = 0; pivot < Size; pivot++)
        {
            if (dialect == LogFormat.Isam ? m[pivot, pivot] == 0 : !(m[pivot, pivot] > 0))
                return false;
            for (var row = pivot + 1; row < Size && dialect != LogFormat.Isam; row++)
                for (var column = row; column < Size; column++)
                    m[row, column] -= m[pivot, row] * m[pivot, column] / m[pivot, pivot];
        }
        return true;
    }

    /// <summary>The identity means the same whether it is information, its root or its inverse.</summary>
    public bool AreIdentityIn(LogFormat dialect) => Upper(dialect).Equals(Matrix<double>.Build.DenseIdentity(Size));

    /// <summary>Sets <see cref="Noise"/>; to the identity if they cannot be used.</summary>
    /// <returns>Why they cannot be used, or null.</returns>
    public string? Resolve(LogFormat dialect)
    {
        dialect = type.IsG2o ? LogFormat.G2o : dialect;
        var upper = Upper(dialect);
        var matrix = dialect == LogFormat.Isam
            ? upper.TransposeThisAndMultiply(upper)
            : Matrix<double>.Build.Dense(Size, Size, (i, j) => upper[int.Min(i, j), int.Max(i, j)] * Scale(i) * Scale(j));
        string? fault = null;
        try
        {
            noise = dialect == LogFormat.IsamCovariance ? Noise.FromCovariance(matrix.ToRowMajorArray()) : FromInformation(matrix);
        }
        catch (ArgumentException error)
        {
            (noise, fault) = (Noise.Isotropic(Size, 1), error.Message);
        }
        Rank = noise.Whitening.Chunk(Size).Count(row => row.Any(entry => entry != 0));
        return fault;
    }

    public bool Equals(Weights? other) => other is not null && ReferenceEquals(type, other.Type) && triangle.AsSpan().SequenceEqual(other.Triangle);

    public override bool Equals(object? obj) => Equals(obj as Weights);

    public override int GetHashCode()
    {
        var hash = new HashCode();
        hash.AddBytes(MemoryMarshal.AsBytes(triangle.AsSpan()));
        return hash.ToHashCode();
    }

    /// <summary>g2o weighs the quaternion's vector part, which is half the rotation vector.</summary>
    private double Scale(int axis) => type.HasQuaternion && axis >= 3 ? 0.5 : 1;

    private Matrix<double> Upper(LogFormat dialect)
    {
        var upper = Matrix<double>.Build.DenseIdentity(Size);
        var reordered = dialect == LogFormat.Toro && type.Kind == ValueKind.Pose2;
        for (int row = 0, at = 0; at < triangle.Length; row++)
            for (var column = row; column < Size; column++, at++)
                upper[row, column] = triangle[reordered ? ToroOrder[at] : at] + 0.0;
        return upper;
    }

    private Noise FromInformation(Matrix<double> information)
    {
        try
        {
            return Noise.FromInformation(information.ToRowMajorArray());
        }
        catch (ArgumentException) when (information.ForAll(double.IsFinite))
        {
            WasRepaired = true;
            var eigen = UnitScale.Of(information, out var scale).Evd(Symmetricity.Symmetric);
            var raised = eigen.D.Map(value => value < 0 ? RepairedShare : value);
            var repaired = eigen.EigenVectors * raised * eigen.EigenVectors.Transpose();
            return Noise.FromInformation(((repaired + repaired.Transpose()) * (scale / 2)).ToRowMajorArray());
        }
    }
}
