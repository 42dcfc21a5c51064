using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Kernels;

namespace Rub.Math.Factors;

/// <summary>
/// Zero-mean Gaussian noise with a full matrix, and optionally a robust loss. Matrices are given by rows.
/// </summary>
public sealed class Noise
{
    // Relative to the diagonal: how far from symmetric or semi-definite printed digits can leave a matrix.
    private const double Rounding = 1e-9;

    // Threads that race here make equal ones.
    private static readonly Noise?[] Units = new Noise?[100];

    private readonly double[] information;

    private Noise(int dimension, double[] information, double[] whitening, Loss? loss)
    {
        Dimension = dimension;
        this.information = information;
        Whitening = whitening;
        Loss = loss;
    }

    public int Dimension { get; }

    public Loss? Loss { get; }

    /// <summary>The inverse covariance, by rows.</summary>
    public ImmutableArray<double> Information => ImmutableCollectionsMarshal.AsImmutableArray(information);

    /// <summary>
    /// W by rows, with WᵀW the information. It depends on the information alone, so a stored noise reads back exactly.
    /// </summary>
    internal double[] Whitening { get; }

    /// <summary>Made by <see cref="Unit"/>, so whitening changes nothing.</summary>
    internal bool IsUnit { get; private init; }

    /// <summary>Empty unless it is from <see cref="WithSigmasPerMetre"/>.</summary>
    internal ImmutableArray<double> SigmasPerMetre { get; private init; } = [];

    /// <summary>For one from <see cref="AtRange"/>: the noise that grows. It is not stored.</summary>
    internal Noise? GrownFrom { get; private init; }

    /// <summary>As it was given, before it grew with a range.</summary>
    internal Noise Stated => GrownFrom ?? this;

    internal bool IsDiagonal => !information.Where((weight, at) => weight != 0 && at % (Dimension + 1) != 0).Any();

    private bool WeighsByError => Loss is { Kind: not LossKind.Gated };

    /// <exception cref="ArgumentException">A sigma is not a positive number.</exception>
    public static Noise FromSigmas(params ReadOnlySpan<double> sigmas)
    {
        var information = new double[sigmas.Length * sigmas.Length];
        for (var i = 0; i < sigmas.Length; i++)
        {
            var weight = 1 / (sigmas[i] * sigmas[i]);
            if (!double.IsNormal(weight) || sigmas[i] <= 0)
                throw new ArgumentException(
                    "a sigma must be a positive number whose square is neither zero nor infinite");
            information[i * sigmas.Length + i] = weight;
        }
        return FromInformation(information);
    }

    public static Noise Isotropic(int dimension, double sigma) => FromSigmas([.. Enumerable.Repeat(sigma, dimension)]);

    /// <exception cref="ArgumentException">The matrix is not square, symmetric and positive definite.</exception>
    public static Noise FromCovariance(ReadOnlySpan<double> rows)
    {
        var (size, covariance) = Symmetric(rows, "a covariance");
        if (TriangularRoot(covariance, size) is null)
            throw new ArgumentException("a covariance must be positive definite");
        var inverse = Matrix<double>.Build.Dense(size, size, covariance).Inverse();
        return FromInformation((0.5 * (inverse + inverse.Transpose())).ToRowMajorArray());
    }

    /// <summary>The information may be zero in some directions.</summary>
    /// <exception cref="ArgumentException">The matrix is not square, symmetric and positive semi-definite.</exception>
    public static Noise FromInformation(ReadOnlySpan<double> rows)
    {
        var (size, information) = Symmetric(rows, "an information matrix");
        return new(size, information, TriangularRoot(information, size) ?? SingularRoot(information, size), null);
    }

    public Noise WithLoss(Loss? loss) => loss == Loss
        ? this
        : new(Dimension, information, Whitening, loss) { SigmasPerMetre = SigmasPerMetre, GrownFrom = GrownFrom };

    /// <summary>
    /// For a landmark sensor whose noise grows with range: each sigma gains so much for each metre to the landmark.
    /// Other measurements have no range, nor has a single camera's, so for them it stays as it is.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// The noise is not given by sigmas, or there is not one number, 0 or more, for each.
    /// </exception>
    public Noise WithSigmasPerMetre(params ReadOnlySpan<double> sigmasPerMetre)
    {
        ImmutableArray<double> growth = [.. sigmasPerMetre];
        if (!IsDiagonal)
            throw new ArgumentException("only a noise that is given by sigmas can grow with range");
        if (growth.Length != Dimension || !growth.All(slope => slope >= 0 && double.IsFinite(slope)))
            throw new ArgumentException($"sigmas per metre must be {Dimension} finite numbers, none negative");
        return new(Dimension, information, Whitening, Loss) { SigmasPerMetre = growth };
    }

    /// <summary>The squared Mahalanobis length of an error.</summary>
    public double SquaredNorm(ReadOnlySpan<double> error)
    {
        var sum = 0.0;
        for (var row = 0; row < Dimension; row++)
        {
            var whitened = 0.0;
            for (var column = 0; column < Dimension; column++)
                whitened += Whitening[row * Dimension + column] * error[column];
            sum += whitened * whitened;
        }
        return sum;
    }

    /// <summary>The error that has this whitened form; zero if some direction has no information.</summary>
    internal void Unwhiten(ReadOnlySpan<double> whitened, Span<double> error)
    {
        error.Clear();
        // Only a full information has a triangular root with a whole diagonal.
        for (var row = 0; row < Dimension; row++)
            if (Whitening[row * Dimension + row] <= 0 || Whitening.AsSpan(row * Dimension, row).ContainsAnyExcept(0.0))
                return;
        for (var row = Dimension - 1; row >= 0; row--)
        {
            var rest = whitened[row];
            for (var column = row + 1; column < Dimension; column++)
                rest -= Whitening[row * Dimension + column] * error[column];
            error[row] = rest / Whitening[row * Dimension + row];
        }
    }

    /// <summary>For an error that is whitened already.</summary>
    internal static Noise Unit(int dimension)
    {
        return dimension < Units.Length ? Units[dimension] ??= Make() : Make();

        Noise Make()
        {
            var identity = new double[dimension * dimension];
            for (var i = 0; i < dimension; i++)
                identity[i * dimension + i] = 1;
            return new(dimension, identity, identity, null) { IsUnit = true };
        }
    }

    /// <summary>For a diagonal noise; infinite where it has no information.</summary>
    internal double SigmaOf(int row) => 1 / Whitening[row * (Dimension + 1)];

    /// <summary>A plain noise, for a landmark so many metres away.</summary>
    internal Noise AtRange(double range)
    {
        if (SigmasPerMetre.IsEmpty)
            return this;
        double[] grown = new double[information.Length], root = new double[information.Length];
        for (var row = 0; row < Dimension; row++)
        {
            var at = row * (Dimension + 1);
            var weight = 1 / (SigmaOf(row) + SigmasPerMetre[row] * range);
            grown[at] = weight * weight;
            root[at] = double.Sqrt(grown[at]);
        }
        return new(Dimension, grown, root, Loss) { GrownFrom = this };
    }

    internal Noise Scaled(double weight) => new(
        Dimension,
        Array.ConvertAll(information, entry => weight * entry),
        Array.ConvertAll(Whitening, entry => double.Sqrt(weight) * entry),
        Loss);

    /// <summary>Whether both give every error the same weight, whatever its size.</summary>
    internal bool WeighsAs(Noise other) => !WeighsByError && !other.WeighsByError && HasInformationOf(other);

    internal bool IsSameAs(Noise other) => HasInformationOf(other) && Loss == other.Loss;

    private bool HasInformationOf(Noise other) =>
        this == other || information.AsSpan().SequenceEqual(other.information);

    private static (int Size, double[] Matrix) Symmetric(ReadOnlySpan<double> rows, string name)
    {
        var size = (int)double.Sqrt(rows.Length);
        if (size == 0 || size * size != rows.Length)
            throw new ArgumentException($"{name} must be square and not empty");
        var matrix = rows.ToArray();
        if (!Array.TrueForAll(matrix, double.IsFinite))
            throw new ArgumentException($"{name} must be finite");
        for (var i = 0; i < size; i++)
            for (var j = 0; j < i; j++)
            {
                var scale = double.Sqrt(double.Abs(rows[i * size + i])) * double.Sqrt(double.Abs(rows[j * size + j]));
                if (double.Abs(rows[i * size + j] - rows[j * size + i]) > 1e3 * Rounding * scale)
                    throw new ArgumentException($"{name} must be symmetric");
                matrix[i * size + j] = matrix[j * size + i];
            }
        return (size, matrix);
    }

    /// <summary>The upper Cholesky factor, or null unless the matrix is safely positive definite.</summary>
    private static unsafe double[]? TriangularRoot(double[] matrix, int size)
    {
        var root = (double[])matrix.Clone();
        fixed (double* start = root)
            if (!ScalarKernels.Instance.PartialCholesky(start, size, size, size))
                return null;
        for (var i = 0; i < size; i++)
        {
            if (root[i * size + i] * root[i * size + i] < 1e-14 * matrix[i * size + i])
                return null;
            root.AsSpan(i * size, i).Clear();
        }
        return root;
    }

    private static double[] SingularRoot(double[] information, int size)
    {
        var matrix = UnitScale.Of(Matrix<double>.Build.Dense(size, size, information), out var scale);
        var root = new double[size * size];
        if (!double.IsNormal(scale))
            return root;
        var eigen = matrix.Evd(Symmetricity.Symmetric);
        for (var i = 0; i < size; i++)
        {
            var value = eigen.EigenValues[i].Real;
            if (value < -Rounding)
                throw new ArgumentException("an information matrix must be positive semi-definite");
            if (value is <= 1e-15 or double.NaN)
                continue;
            for (var j = 0; j < size; j++)
                root[i * size + j] = double.Sqrt(value) * double.Sqrt(scale) * eigen.EigenVectors[j, i];
        }
        return root;
    }
}
