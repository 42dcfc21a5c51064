using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Rub.Math.Kernels;

// Whitening factors, and adding factors and marginals to a front by runs of columns that stay adjacent.
internal sealed unsafe partial class VectorKernels<TLanes, T>
{
    private const int MaxColumnsOnStack = 1024;

    public override void Multiply(double* weights, double* rows, int count, int stride, double* product)
    {
        for (var i = 0; i < count; i++)
            for (var column = 0; column < stride; column += TLanes.Count)
                TLanes.Store(
                    product + i * stride + column, Combine(weights + i * count, 1, rows + column, stride, count));
    }

    public override void AddGram(double* front, int stride, double* rows, int count, int columns, int* map)
    {
        var width = Stride(columns);
        var room = width <= 32 ? stackalloc double[32] : new double[width];
        fixed (double* gram = room)
            for (var i = 0; i < columns; i++)
            {
                for (var column = 0; column < width; column += TLanes.Count)
                    TLanes.Store(gram + column, Combine(rows + i, width, rows + column, width, count));
                var diagonal = map[i];
                var target = front + diagonal * stride;
                for (var j = 0; j <= columns; j++)
                    if (map[j] >= diagonal)
                        target[map[j]] += gram[j];
            }
    }

    public override void AddPacked(double* front, int stride, double* packed, int size, int* map)
    {
        var room = size switch
        {
            <= 64 => stackalloc int[64],
            <= MaxColumnsOnStack => stackalloc int[size],
            _ => new int[size],
        };
        fixed (int* runEnd = room)
        {
            for (var j = size - 1; j >= 0; j--)
                runEnd[j] = j + 1 < size && map[j + 1] == map[j] + 1 ? runEnd[j + 1] : j + 1;
            for (var i = 0; i < size; packed += size - i, i++)
            {
                var diagonal = map[i];
                for (int j = i, end; j < size; j = end)
                {
                    end = runEnd[j];
                    if (map[j] >= diagonal)
                        AddRun(front + diagonal * stride + map[j], packed + j - i, end - j);
                    else
                        AddDown(front + map[j] * stride + diagonal, stride, packed + j - i, end - j);
                }
            }
        }
    }

    /// <summary>
    /// Σ weights[k] · rows[k] for one vector of columns, with fixed-size paths for blocks of 2, 3 and 6 rows.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Combine(double* weights, nint step, double* rows, nint stride, int count)
    {
        if (count == 2)
            return CombineTwo(weights, step, rows, stride);
        if (count == 3)
            return CombineThree(weights, step, rows, stride);
        if (count == 6)
        {
            var first = CombineThree(weights, step, rows, stride);
            var second = CombineThree(weights + 3 * step, step, rows + 3 * stride, stride);
            return TLanes.MultiplyAdd(TLanes.All(1), first, second);
        }
        T even = default, odd = default;
        for (; count > 1; count -= 2, weights += 2 * step, rows += 2 * stride)
        {
            even = TLanes.MultiplyAdd(TLanes.All(*weights), TLanes.Load(rows), even);
            odd = TLanes.MultiplyAdd(TLanes.All(weights[step]), TLanes.Load(rows + stride), odd);
        }
        if (count == 1)
            even = TLanes.MultiplyAdd(TLanes.All(*weights), TLanes.Load(rows), even);
        return TLanes.MultiplyAdd(TLanes.All(1), even, odd);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T CombineTwo(double* weights, nint step, double* rows, nint stride)
    {
        var first = TLanes.Multiply(TLanes.All(*weights), TLanes.Load(rows));
        return TLanes.MultiplyAdd(TLanes.All(weights[step]), TLanes.Load(rows + stride), first);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T CombineThree(double* weights, nint step, double* rows, nint stride)
    {
        var two = CombineTwo(weights, step, rows, stride);
        return TLanes.MultiplyAdd(TLanes.All(weights[2 * step]), TLanes.Load(rows + 2 * stride), two);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddRun(double* target, double* source, int count)
    {
        for (; count >= TLanes.Count; count -= TLanes.Count, target += TLanes.Count, source += TLanes.Count)
            TLanes.Store(target, TLanes.MultiplyAdd(TLanes.All(1), TLanes.Load(source), TLanes.Load(target)));
        for (; count >= 2; count -= 2, target += 2, source += 2)
            (Vector128.Load(target) + Vector128.Load(source)).Store(target);
        if (count > 0)
            *target += *source;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddDown(double* target, nint stride, double* source, int count)
    {
        for (var end = source + count; source < end; source++, target += stride)
            *target += *source;
    }
}
