using System.Runtime.InteropServices;
using BenchmarkDotNet.Attributes;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Kernels;

namespace Rub.Benchmarks.Kernels;

/// <summary>Each call first restores its input, and that copy is on the clock.</summary>
public unsafe class KernelBenchmarks
{
    public const int UpdateRank = 6;

    private Matrix<double> dense;
    private double* symmetric, triangle, rows, work, workRows, reflectors;
    private int* active;
    private int stride;

    [Params(12, 48, 256)]
    public int Size { get; set; }

    /// <summary>Floating-point operations in one call of a benchmark.</summary>
    public static double Operations(string name, double size) =>
        name.StartsWith("Partial", StringComparison.Ordinal) ? (size * size * size - size * size * size / 8) / 3
        : name.StartsWith("Cholesky", StringComparison.Ordinal) ? size * size * size / 3
        : name.StartsWith("Update", StringComparison.Ordinal) ? 2 * (UpdateRank + 1) * size * size
        : size * size;

    [GlobalSetup]
    public void Setup()
    {
        stride = DenseKernels.Stride(Size);
        var random = Matrix<double>.Build.Random(2 * Size, Size, seed: 1);
        dense = random.TransposeThisAndMultiply(random);
        symmetric = Allocate(dense);
        triangle = Allocate(dense.Cholesky().Factor.Transpose());
        rows = Allocate(random.SubMatrix(0, UpdateRank, 0, Size));
        work = Allocate(dense);
        workRows = Allocate(dense);
        reflectors = Allocate(dense);
        active = (int*)Allocate(dense);
        new Span<int>(active, Size).Fill(UpdateRank);
    }

    [Benchmark]
    public bool PartialCholesky() => Cholesky(DenseKernels.Best, Size / 2);

    [Benchmark]
    public bool PartialCholeskyScalar() => Cholesky(ScalarKernels.Instance, Size / 2);

    [Benchmark]
    public bool Cholesky() => Cholesky(DenseKernels.Best, Size);

    [Benchmark]
    public bool CholeskyScalar() => Cholesky(ScalarKernels.Instance, Size);

    [Benchmark]
    public object CholeskyMathNet() => dense.Cholesky();

    [Benchmark]
    public void Update() => Update(DenseKernels.Best);

    [Benchmark]
    public void UpdateScalar() => Update(ScalarKernels.Instance);

    [Benchmark]
    public void Solve() => Solve(DenseKernels.Best);

    [Benchmark]
    public void SolveScalar() => Solve(ScalarKernels.Instance);

    private bool Cholesky(DenseKernels kernels, int pivots)
    {
        RestoreUpper(symmetric);
        return kernels.PartialCholesky(work, Size, stride, pivots);
    }

    private void Update(DenseKernels kernels)
    {
        RestoreUpper(triangle);
        new Span<double>(rows, UpdateRank * stride).CopyTo(new(workRows, UpdateRank * stride));
        kernels.AbsorbRows(work, workRows, stride, 0, Size, active, reflectors, keep: false);
    }

    private void Solve(DenseKernels kernels)
    {
        new Span<double>(workRows, stride).Clear();
        kernels.BackSubstitute(triangle, stride, 0, Size, rows, workRows);
    }

    private void RestoreUpper(double* source)
    {
        for (int row = 0, from = 0; row < Size; from = ++row & ~(DenseKernels.Padding - 1))
            new Span<double>(source + row * stride + from, stride - from).CopyTo(
                new(work + row * stride + from, stride - from));
    }

    private double* Allocate(Matrix<double> matrix)
    {
        var memory = (double*)NativeMemory.AlignedAlloc((nuint)(stride * stride * sizeof(double)), 64);
        new Span<double>(memory, stride * stride).Clear();
        foreach (var (row, column, value) in matrix.EnumerateIndexed())
            memory[row * stride + column] = value;
        return memory;
    }
}
