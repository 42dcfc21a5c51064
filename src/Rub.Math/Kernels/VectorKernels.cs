namespace Rub.Math.Kernels;

/// <summary>The kernels for one vector width. This part has the triangular solves and the vector operations.</summary>
internal sealed unsafe partial class VectorKernels<TLanes, T> : DenseKernels
    where TLanes : struct, ILanes<T>
    where T : struct
{
    // Both solves take the vector that holds the diagonal element by element: that keeps clear of the lower triangle,
    // and of a vector load that would wait for the scalar just stored.
    public override void BackSubstitute(double* r, int stride, int first, int pivots, double* d, double* x)
    {
        for (var i = pivots - 1; i >= first; i--)
        {
            var row = r + i * stride;
            var whole = (i | (TLanes.Count - 1)) + 1;
            var sum = d[i];
            if (whole < stride)
            {
                var far = TLanes.All(0);
                for (var j = stride - TLanes.Count; j >= whole; j -= TLanes.Count)
                    far = TLanes.MultiplyAdd(TLanes.Load(row + j), TLanes.Load(x + j), far);
                sum -= TLanes.Sum(far);
            }
            for (var j = whole - 1; j > i; j--)
                sum -= row[j] * x[j];
            x[i] = sum * (1 / row[i]);
        }
    }

    public override void ForwardSubstitute(double* r, int stride, int pivots, double* g)
    {
        for (var i = 0; i < pivots; i++)
        {
            if (g[i] == 0)
                continue;
            var row = r + i * stride;
            var solved = g[i] * (1 / row[i]);
            g[i] = solved;
            var whole = (i | (TLanes.Count - 1)) + 1;
            for (var j = i + 1; j < whole; j++)
                g[j] -= solved * row[j];
            var minus = TLanes.All(-solved);
            for (var j = whole; j < stride; j += TLanes.Count)
                TLanes.Store(g + j, TLanes.MultiplyAdd(minus, TLanes.Load(row + j), TLanes.Load(g + j)));
        }
    }

    public override double Dot(double* a, double* b, int count)
    {
        var i = 0;
        var sum = 0.0;
        if (count >= TLanes.Count)
        {
            var even = TLanes.All(0);
            var odd = TLanes.All(0);
            for (; i + 2 * TLanes.Count <= count; i += 2 * TLanes.Count)
            {
                even = TLanes.MultiplyAdd(TLanes.Load(a + i), TLanes.Load(b + i), even);
                odd = TLanes.MultiplyAdd(TLanes.Load(a + i + TLanes.Count), TLanes.Load(b + i + TLanes.Count), odd);
            }
            if (i + TLanes.Count <= count)
            {
                even = TLanes.MultiplyAdd(TLanes.Load(a + i), TLanes.Load(b + i), even);
                i += TLanes.Count;
            }
            sum = TLanes.Sum(TLanes.MultiplyAdd(TLanes.All(1), even, odd));
        }
        for (; i < count; i++)
            sum += a[i] * b[i];
        return sum;
    }

    public override void AddScaled(double* target, double* source, double scale, int count)
    {
        var i = 0;
        for (var all = TLanes.All(scale); i + TLanes.Count <= count; i += TLanes.Count)
            TLanes.Store(target + i, TLanes.MultiplyAdd(all, TLanes.Load(source + i), TLanes.Load(target + i)));
        for (; i < count; i++)
            target[i] += scale * source[i];
    }
}
