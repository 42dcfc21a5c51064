using System.Runtime.CompilerServices;

namespace Rub.Math.Kernels;

/// <summary>One thread's working memory, pinned and aligned to cache lines. What it hands out is not cleared.</summary>
internal sealed unsafe class Scratch
{
    private readonly List<double[]> outgrown = [];
    private double[] buffer = [];
    private double* start;
    private int used;
    private int capacity;

    /// <summary>Gives back everything taken.</summary>
    public void Reset()
    {
        used = 0;
        outgrown.Clear();
    }

    /// <summary>Room that stays valid until <see cref="Reset"/>.</summary>
    public double* Take(int count)
    {
        count = (count + DenseKernels.Padding - 1) & ~(DenseKernels.Padding - 1);
        if (count > capacity - used)
            Grow(count);
        used += count;
        return start + used - count;
    }

    public double* TakeZeros(int count)
    {
        var room = Take(count);
        new Span<double>(room, count).Clear();
        return room;
    }

    public int* TakeIntegers(int count) => (int*)Take(count / 2 + 1);

    private void Grow(int count)
    {
        outgrown.Add(buffer);
        capacity = int.Max(int.Max(count, 1 << 14), (int)long.Min(2L * capacity, 1 << 26));
        buffer = GC.AllocateArray<double>(capacity + DenseKernels.Padding, pinned: true);
        start = (double*)(((nuint)Unsafe.AsPointer(ref buffer[0]) + 63) & ~(nuint)63);
        used = 0;
    }
}
