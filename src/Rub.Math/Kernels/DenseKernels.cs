using System.Runtime.Intrinsics;

namespace Rub.Math.Kernels;

/// <summary>
/// The dense arithmetic of elimination. Matrices are row-major with a stride from <see cref="Stride"/>, so a row is
/// whole vectors and no kernel has a tail. Only upper triangles hold meaning: a kernel may leave anything below a
/// diagonal.
/// </summary>
internal abstract unsafe class DenseKernels
{
    /// <summary>Doubles in the widest vector.</summary>
    public const int Padding = 8;

    /// <summary>
    /// A column whose squared length is below this is rounding left by earlier reflections, and is skipped.
    /// </summary>
    protected const double NegligibleSquare = 1e-200;

    /// <summary>The widest kernels that this processor runs.</summary>
    public static DenseKernels Best { get; } = Widest();

    /// <summary>The stride of a matrix with these columns and a right-hand side after them.</summary>
    public static int Stride(int columns) => (columns + Padding) & ~(Padding - 1);

    /// <summary>
    /// Eliminates the first <paramref name="pivots"/> rows of a symmetric matrix. They become R, and the rest the Schur
    /// complement; columns past the size are right-hand sides. The buffer has as many rows as its stride.
    /// </summary>
    /// <returns>False if a pivot is not positive.</returns>
    public abstract bool PartialCholesky(double* front, int size, int stride, int pivots);

    /// <summary>
    /// Rank-k update of a triangular factor: one Householder reflection a column folds the rows into it, keeping its
    /// diagonal non-negative. What the rows say of later columns is left in them.
    /// </summary>
    /// <param name="active">For each column, how many leading rows have begun by then.</param>
    /// <param name="reflectors">
    /// Room for the rows' count; or, to keep them, for that plus 2 in every column: β, u₀, v.
    /// </param>
    /// <param name="sign">
    /// With −1 the reflections are hyperbolic, and take the rows out. A diagonal that had too little to give becomes
    /// NaN.
    /// </param>
    public abstract void AbsorbRows(
        double* triangle,
        double* rows,
        int stride,
        int firstColumn,
        int endColumn,
        int* active,
        double* reflectors,
        bool keep,
        int sign = 1);

    /// <summary>Repeats kept reflections on the right-hand sides of their triangle and of their rows.</summary>
    public void Reflect(double* reflectors, int* active, int columns, double* triangle, double* rows, int sign)
    {
        for (var column = 0; column < columns; column++)
        {
            var count = active[column];
            double beta = reflectors[0], head = reflectors[1];
            if (beta != 0)
            {
                var amount = beta * (head * triangle[column] + sign * Dot(reflectors + 2, rows, count));
                triangle[column] = head * amount - triangle[column];
                AddScaled(rows, reflectors + 2, -amount, count);
            }
            reflectors += count + 2;
        }
    }

    /// <summary>
    /// Solves rows [first, pivots) of R x = d. x has the later variables, and zeros up to the stride.
    /// </summary>
    public abstract void BackSubstitute(double* r, int stride, int first, int pivots, double* d, double* x);

    /// <summary>
    /// Solves Rᵀy = g in place for the pivots, and subtracts their share from the rest of g, which is a stride long.
    /// </summary>
    public abstract void ForwardSubstitute(double* r, int stride, int pivots, double* g);

    /// <summary>
    /// Adds AᵀA and Aᵀb to a front. The rows are [A b]; <paramref name="map"/> says where those columns go, b's last.
    /// </summary>
    public abstract void AddGram(double* front, int stride, double* rows, int count, int columns, int* map);

    /// <summary>
    /// Adds a packed upper triangle to a front, where <paramref name="map"/> says where its columns go.
    /// </summary>
    public abstract void AddPacked(double* front, int stride, double* packed, int size, int* map);

    /// <summary>product = weights · rows, for square weights.</summary>
    public abstract void Multiply(double* weights, double* rows, int count, int stride, double* product);

    public abstract double Dot(double* a, double* b, int count);

    public abstract void AddScaled(double* target, double* source, double scale, int count);

    private static DenseKernels Widest()
    {
        if (Vector512.IsHardwareAccelerated)
            return new VectorKernels<Lanes512, Vector512<double>>();
        if (Vector256.IsHardwareAccelerated)
            return new VectorKernels<Lanes256, Vector256<double>>();
        if (Vector128.IsHardwareAccelerated)
            return new VectorKernels<Lanes128, Vector128<double>>();
        return ScalarKernels.Instance;
    }
}
