using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// Turns a marginal from information into rows, for a parent that needs QR. A marginal is often singular, so this is
/// Cholesky with the largest diagonal as the pivot, and it stops when only rounding is left.
/// </summary>
internal static unsafe class SemidefiniteRoot
{
    public static RowBlock Of(Clique clique, Scratch scratch)
    {
        int size = clique.SeparatorSize, width = size + 1;
        var remainder = Unpack(clique, scratch);
        var rows = scratch.Take(size * width);
        var floors = scratch.Take(size);
        for (var i = 0; i < size; i++)
            floors[i] = 1e-15 * size * double.Abs(remainder[i * width + i]);

        var count = 0;
        while (count < size)
        {
            var pivot = LargestPivot(remainder, floors, size);
            if (pivot < 0)
                break;
            var source = remainder + pivot * width;
            floors[pivot] = double.PositiveInfinity;
            if (!Dominates(source, floors, pivot, size))
                continue;
            var row = rows + count++ * width;
            var scale = 1 / double.Sqrt(source[pivot]);
            for (var j = 0; j < width; j++)
                row[j] = source[j] * scale;
            for (var i = 0; i < size; i++)
                DenseKernels.Best.AddScaled(remainder + i * width, row, -row[i], width);
        }
        return new()
        {
            AllKeys = clique.Keys,
            FirstKey = clique.FrontalCount,
            Count = count,
            Stride = width,
            Pointer = rows,
        };
    }

    private static double* Unpack(Clique clique, Scratch scratch)
    {
        int size = clique.SeparatorSize, width = size + 1, at = clique.Pivots * clique.Stride;
        var full = scratch.Take(size * width);
        for (var i = 0; i < size; i++)
        {
            for (var j = i; j < size; j++)
                full[i * width + j] = full[j * width + i] = clique.Matrix[at++];
            full[i * width + size] = clique.Rhs[clique.Pivots + i];
        }
        return full;
    }

    private static int LargestPivot(double* remainder, double* floors, int size)
    {
        var best = -1;
        var largest = 0.0;
        for (var i = 0; i < size; i++)
        {
            var diagonal = remainder[i * (size + 2)];
            if (diagonal > floors[i] && diagonal > largest)
            {
                best = i;
                largest = diagonal;
            }
        }
        return best;
    }

    /// <summary>
    /// In a semi-definite matrix no entry exceeds the largest diagonal; a row where one does is rounding.
    /// </summary>
    private static bool Dominates(double* row, double* floors, int pivot, int size)
    {
        for (var j = 0; j < size; j++)
            if (double.IsFinite(floors[j]) && double.Abs(row[j]) > 4 * row[pivot])
                return false;
        return true;
    }
}
