using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Kernels;
using Rub.Math.Tests.Support;

namespace Rub.Math.Tests.Kernels;

/// <summary>Every vector width against the scalar twin, at every small size; and the twin against MathNet.</summary>
public unsafe class KernelTests
{
    private static readonly DenseKernels[] Widths =
    [
        new VectorKernels<Lanes512, Vector512<double>>(),
        new VectorKernels<Lanes256, Vector256<double>>(),
        new VectorKernels<Lanes128, Vector128<double>>(),
    ];

    private delegate double[] Computation(DenseKernels kernels, Random random, int size, int stride);

    [Fact]
    public void Partial_cholesky_equals_its_twin() => AssertTwins((kernels, random, size, stride) =>
    {
        var front = Symmetric(random, size);
        fixed (double* start = front)
            Assert.True(kernels.PartialCholesky(start, size, stride, random.Next(1, size + 1)));
        return Upper(front, size);
    });

    [Fact]
    public void Cholesky_reports_a_pivot_that_is_not_positive()
    {
        foreach (var kernels in Widths.Append(ScalarKernels.Instance))
            for (var bad = 0; bad < 9; bad++)
            {
                var front = Symmetric(new(1), 9);
                front[bad * 17] = -1;
                fixed (double* start = front)
                    Assert.False(kernels.PartialCholesky(start, 9, 16, 9));
            }
    }

    [Fact]
    public void Absorbing_rows_equals_its_twin() => AssertTwins((kernels, random, size, stride) =>
    {
        var count = random.Next(1, 10);
        double[] triangle = Symmetric(random, size), rows = random.Vector(count * stride, 1);
        var active = Enumerable.Range(0, size).Select(column => int.Min(count, 1 + column)).ToArray();
        fixed (double* r = triangle, a = rows, v = new double[count])
        fixed (int* counts = active)
            kernels.AbsorbRows(r, a, stride, 0, size, counts, v, keep: false);
        return [.. Upper(triangle, size), .. Enumerable.Range(0, count).Select(row => rows[row * stride + size])];
    });

    [Fact]
    public void Taking_rows_out_undoes_absorbing_them_and_its_kept_reflections_do_the_same_to_a_right_hand_side()
    {
        foreach (var kernels in Widths.Append(ScalarKernels.Instance))
            foreach (var (size, count) in new[] { (1, 1), (7, 2), (13, 3), (40, 9) })
            {
                var random = new Random(size);
                var stride = DenseKernels.Stride(size);
                double[] original = Symmetric(random, size),
                    rows = random.Vector(count * stride, 1),
                    triangle = [.. original];
                fixed (double* r = triangle,
                    added = rows.ToArray(),
                    removed = rows.ToArray(),
                    kept = new double[size * (count + 2)])
                fixed (int* active = Enumerable.Repeat(count, size).ToArray())
                {
                    kernels.AbsorbRows(r, added, stride, 0, size, active, kept, keep: false);
                    var d = LastColumn(triangle, size);
                    kernels.AbsorbRows(r, removed, stride, 0, size, active, kept, keep: true, sign: -1);
                    fixed (double* top = d, b = LastColumn(rows, count))
                        kernels.Reflect(kept, active, size, top, b, sign: -1);
                    AssertClose(LastColumn(original, size), d);
                }
                AssertClose(Upper(original, size), Upper(triangle, size));

                double[] LastColumn(double[] matrix, int height) =>
                    [.. Enumerable.Range(0, height).Select(row => matrix[row * stride + size])];
            }
    }

    [Fact]
    public void Triangular_solves_equal_their_twins() => AssertTwins((kernels, random, size, stride) =>
    {
        var pivots = random.Next(1, size + 1);
        double[] x = [.. new double[pivots], .. random.Vector(size - pivots, 1), .. new double[stride - size]],
            g = random.Vector(stride, 1);
        fixed (double* r = Symmetric(random, size), solution = x, gradient = g)
        {
            kernels.BackSubstitute(r, stride, 0, pivots, gradient, solution);
            kernels.ForwardSubstitute(r, stride, pivots, gradient);
        }
        return [.. x, .. g[..size]];
    });

    [Fact]
    public void Assembly_equals_its_twin_for_columns_in_any_order() => AssertTwins((kernels, random, size, stride) =>
    {
        var runs = Enumerable.Range(0, size).Chunk(random.Next(1, 20)).Where(run => run[0] == 0 || random.Next(4) > 0);
        int[] map = [.. runs.OrderBy(run => size % 2 * random.Next()).SelectMany(run => run), size];
        int columns = map.Length - 1, count = random.Next(1, 9);
        var front = Symmetric(random, size);
        fixed (double* start = front, rows = random.Vector(count * DenseKernels.Stride(columns), 1),
            packed = random.Vector(columns * columns, 1))
        fixed (int* places = map)
        {
            kernels.AddGram(start, stride, rows, count, columns, places);
            kernels.AddPacked(start, stride, packed, columns, places);
        }
        return Upper(front, size);
    });

    [Fact]
    public void Products_equal_their_twins() => AssertTwins((kernels, random, size, stride) =>
    {
        var product = new double[size * stride];
        fixed (double* weights = random.Vector(size * size, 1),
            rows = random.Vector(size * stride, 1),
            result = product)
        {
            kernels.Multiply(weights, rows, size, stride, result);
            kernels.AddScaled(result, weights, 0.3, size);
            return [.. product, kernels.Dot(weights, rows, size)];
        }
    });

    [Fact]
    public void Cholesky_householder_and_kept_reflections_agree_with_mathnet()
    {
        const int Size = 13, Stride = 16, Count = 20;
        var system = Matrix<double>.Build.Random(Count, Size + 1, seed: 2);
        var gram = system.TransposeThisAndMultiply(system);
        var expected = Upper(Padded(gram.Cholesky().Factor.Transpose()), Size);
        foreach (var kernels in Widths.Append(ScalarKernels.Instance))
        {
            double[] front = Padded(gram), triangle = new double[Stride * Stride], rotated = new double[Size];
            fixed (double* f = front, r = triangle, rows = Padded(system), kept = new double[Size * (Count + 2)],
                b = system.Column(Size).ToArray(), d = rotated)
            fixed (int* active = Enumerable.Repeat(Count, Size).ToArray())
            {
                kernels.PartialCholesky(f, Size, Stride, Size);
                kernels.AbsorbRows(r, rows, Stride, 0, Size, active, kept, keep: true);
                kernels.Reflect(kept, active, Size, d, b, sign: 1);
            }
            AssertClose(expected, Upper(front, Size));
            AssertClose(expected, Upper(triangle, Size));
            AssertClose([.. Enumerable.Range(0, Size).Select(row => triangle[row * Stride + Size])], rotated);
        }

        static double[] Padded(Matrix<double> matrix) => matrix.Resize(Count, Stride).ToRowMajorArray();
    }

    private static void AssertTwins(Computation compute)
    {
        foreach (var size in Enumerable.Range(1, 50).Concat([63, 64, 97, 130, 261]))
        {
            var expected = compute(ScalarKernels.Instance, new(size), size, DenseKernels.Stride(size));
            foreach (var kernels in Widths)
                AssertClose(expected, compute(kernels, new(size), size, DenseKernels.Stride(size)));
        }
    }

    private static void AssertClose(double[] expected, double[] actual) =>
        Assert.Equal(expected, actual, (a, b) => double.Abs(a - b) <= 1e-11 * (1 + double.Abs(a)));

    /// <summary>Diagonally dominant, with rubbish below the diagonal that no kernel may use.</summary>
    private static double[] Symmetric(Random random, int size)
    {
        var stride = DenseKernels.Stride(size);
        var matrix = random.Vector(stride * stride, 1);
        for (var i = 0; i < size; i++)
            matrix[i * stride + i] += size + 1;
        return matrix;
    }

    /// <summary>The upper triangle with the right-hand side.</summary>
    private static double[] Upper(double[] matrix, int size) =>
    [
        .. Enumerable.Range(0, size)
            .SelectMany(row => matrix.AsSpan(row * DenseKernels.Stride(size) + row, size + 1 - row).ToArray()),
    ];
}
