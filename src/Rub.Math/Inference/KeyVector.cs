using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference;

/// <summary>A working vector with entries for any variable. They are zero until they are written.</summary>
internal sealed unsafe class KeyVector
{
    private readonly KeySet keys = new();
    private readonly Scratch scratch = new();
    private Tangent[] entries = new Tangent[64];

    /// <summary>Valid until another variable is first used.</summary>
    public Span<double> this[Key key]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            var index = keys.IndexOf(key);
            if (index < 0)
                index = Add(key);
            return ((Span<double>)entries[index])[..key.Dimension];
        }
    }

    public void Clear() => keys.Clear();

    public bool Contains(Key key) => keys.Contains(key);

    /// <summary>Copies the variables' entries, side by side.</summary>
    public void Gather(ReadOnlySpan<Key> some, double* target)
    {
        foreach (var key in some)
            foreach (var entry in this[key])
                *target++ = entry;
    }

    public void Scatter(ReadOnlySpan<Key> some, double* source)
    {
        foreach (var key in some)
            foreach (ref var entry in this[key])
                entry = *source++;
    }

    /// <summary>Adds a factor's Aᵀb, or Aᵀ times the difference of b from another factor's.</summary>
    public void AddInformation(LinearFactor factor, LinearFactor? less)
    {
        int stride = factor.Stride, columns = factor.Columns;
        scratch.Reset();
        var sum = scratch.Take(stride);
        fixed (double* rows = factor.Rows, other = less?.Rows)
            for (var start = 0; start < factor.Rows.Length; start += stride)
            {
                var amount = Vector128.Create(rows[start + columns] - (other is null ? 0 : other[start + columns]));
                for (var column = 0; column < columns; column += Vector128<double>.Count)
                {
                    var before = start == 0 ? default : Vector128.Load(sum + column);
                    (before + amount * Vector128.Load(rows + start + column)).Store(sum + column);
                }
            }
        foreach (var key in factor.Keys)
            foreach (ref var entry in this[key])
                entry += *sum++;
    }

    /// <summary>One clique's share of R⁻ᵀ times this vector; the cliques below it must have had theirs.</summary>
    /// <returns>The frontals' entries of the result, until the next call.</returns>
    public ReadOnlySpan<double> Substitute(Clique clique)
    {
        scratch.Reset();
        var own = scratch.TakeZeros(clique.Stride);
        Gather(clique.Keys, own);
        fixed (double* r = clique.Matrix)
            DenseKernels.Best.ForwardSubstitute(r, clique.Stride, clique.Pivots, own);
        Scatter(clique.Separator, own + clique.Pivots);
        return new(own, clique.Pivots);
    }

    private int Add(Key key)
    {
        var index = keys.AddNew(key);
        Buffers.Grow(ref entries, index + 1);
        entries[index] = default;
        return index;
    }
}
