using System.Runtime.CompilerServices;

namespace Rub.Math.Kernels;

// Left-looking Cholesky in panels of four rows. A panel takes the rank-k update from all pivots above it in register
// tiles, and is then finished in one pass with the fixed-size factor of its 4×4 diagonal block.
internal sealed unsafe partial class VectorKernels<TLanes, T>
{
    private const int PanelRows = 4;

    public override bool PartialCholesky(double* front, int size, int stride, int pivots)
    {
        for (var row = 0; row < size; row += PanelRows)
        {
            if (row > 0)
                UpdatePanel(front, stride, row, int.Min(row, pivots));
            if (row < pivots && !FactorPanel(front + row * stride, stride, row, pivots - row))
                return false;
        }
        return true;
    }

    private static void UpdatePanel(double* front, int stride, int row, int depth)
    {
        var panel = front + row * stride;
        var column = row & ~(TLanes.Count - 1);
        for (; column + 3 * TLanes.Count <= stride && column + 4 * TLanes.Count != stride; column += 3 * TLanes.Count)
            Update4x3(panel + column, front + row, front + column, stride, depth);
        for (; column + 2 * TLanes.Count <= stride; column += 2 * TLanes.Count)
            Update4x2(panel + column, front + row, front + column, stride, depth);
        if (column < stride)
            Update4x1(panel + column, front + row, front + column, stride, depth);
    }

    /// <summary>
    /// Rows from <paramref name="pivots"/> on are not eliminated: they keep scale 1 and update no other.
    /// </summary>
    private static bool FactorPanel(double* panel, int stride, int row, int pivots)
    {
        double* a = panel + row, b = a + stride, c = b + stride, d = c + stride;
        double scaleB = 1, scaleC = 1, scaleD = 1, bc = 0, bd = 0, cd = 0;
        if (!TryInverseRoot(a[0], out var scaleA))
            return false;
        double ab = a[1] * scaleA, ac = a[2] * scaleA, ad = a[3] * scaleA;
        if (pivots > 1)
        {
            if (!TryInverseRoot(b[1] - ab * ab, out scaleB))
                return false;
            bc = (b[2] - ab * ac) * scaleB;
            bd = (b[3] - ab * ad) * scaleB;
        }
        if (pivots > 2)
        {
            if (!TryInverseRoot(c[2] - ac * ac - bc * bc, out scaleC))
                return false;
            cd = (c[3] - ac * ad - bc * bd) * scaleC;
        }
        if (pivots > 3 && !TryInverseRoot(d[3] - ad * ad - bd * bd - cd * cd, out scaleD))
            return false;

        for (var at = panel + (row & ~(TLanes.Count - 1)); at < panel + stride; at += TLanes.Count)
        {
            var first = TLanes.Multiply(TLanes.Load(at), TLanes.All(scaleA));
            var second = TLanes.Multiply(
                TLanes.MultiplyAdd(TLanes.All(-ab), first, TLanes.Load(at + stride)), TLanes.All(scaleB));
            var third = TLanes.MultiplyAdd(TLanes.All(-ac), first, TLanes.Load(at + 2 * stride));
            third = TLanes.Multiply(TLanes.MultiplyAdd(TLanes.All(-bc), second, third), TLanes.All(scaleC));
            var fourth = TLanes.MultiplyAdd(TLanes.All(-ad), first, TLanes.Load(at + 3 * stride));
            fourth = TLanes.MultiplyAdd(TLanes.All(-bd), second, fourth);
            fourth = TLanes.Multiply(TLanes.MultiplyAdd(TLanes.All(-cd), third, fourth), TLanes.All(scaleD));
            TLanes.Store(at, first);
            TLanes.Store(at + stride, second);
            TLanes.Store(at + 2 * stride, third);
            TLanes.Store(at + 3 * stride, fourth);
        }
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryInverseRoot(double pivot, out double inverseRoot)
    {
        // The division and the root run side by side.
        inverseRoot = double.Sqrt(pivot) * (1 / pivot);
        return pivot > 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Update4x3(double* target, double* left, double* right, nint stride, int depth)
    {
        T a0 = default, a1 = default, a2 = default;
        T b0 = default, b1 = default, b2 = default;
        T c0 = default, c1 = default, c2 = default;
        T d0 = default, d1 = default, d2 = default;
        for (; depth > 0; depth--, left += stride, right += stride)
        {
            var r0 = TLanes.Load(right);
            var r1 = TLanes.Load(right + TLanes.Count);
            var r2 = TLanes.Load(right + 2 * TLanes.Count);
            var scale = TLanes.All(left[0]);
            a0 = TLanes.MultiplyAdd(scale, r0, a0);
            a1 = TLanes.MultiplyAdd(scale, r1, a1);
            a2 = TLanes.MultiplyAdd(scale, r2, a2);
            scale = TLanes.All(left[1]);
            b0 = TLanes.MultiplyAdd(scale, r0, b0);
            b1 = TLanes.MultiplyAdd(scale, r1, b1);
            b2 = TLanes.MultiplyAdd(scale, r2, b2);
            scale = TLanes.All(left[2]);
            c0 = TLanes.MultiplyAdd(scale, r0, c0);
            c1 = TLanes.MultiplyAdd(scale, r1, c1);
            c2 = TLanes.MultiplyAdd(scale, r2, c2);
            scale = TLanes.All(left[3]);
            d0 = TLanes.MultiplyAdd(scale, r0, d0);
            d1 = TLanes.MultiplyAdd(scale, r1, d1);
            d2 = TLanes.MultiplyAdd(scale, r2, d2);
        }
        SubtractColumn(target, stride, a0, b0, c0, d0);
        SubtractColumn(target + TLanes.Count, stride, a1, b1, c1, d1);
        SubtractColumn(target + 2 * TLanes.Count, stride, a2, b2, c2, d2);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Update4x2(double* target, double* left, double* right, nint stride, int depth)
    {
        T a0 = default, a1 = default;
        T b0 = default, b1 = default;
        T c0 = default, c1 = default;
        T d0 = default, d1 = default;
        for (; depth > 0; depth--, left += stride, right += stride)
        {
            T r0 = TLanes.Load(right), r1 = TLanes.Load(right + TLanes.Count);
            var scale = TLanes.All(left[0]);
            a0 = TLanes.MultiplyAdd(scale, r0, a0);
            a1 = TLanes.MultiplyAdd(scale, r1, a1);
            scale = TLanes.All(left[1]);
            b0 = TLanes.MultiplyAdd(scale, r0, b0);
            b1 = TLanes.MultiplyAdd(scale, r1, b1);
            scale = TLanes.All(left[2]);
            c0 = TLanes.MultiplyAdd(scale, r0, c0);
            c1 = TLanes.MultiplyAdd(scale, r1, c1);
            scale = TLanes.All(left[3]);
            d0 = TLanes.MultiplyAdd(scale, r0, d0);
            d1 = TLanes.MultiplyAdd(scale, r1, d1);
        }
        SubtractColumn(target, stride, a0, b0, c0, d0);
        SubtractColumn(target + TLanes.Count, stride, a1, b1, c1, d1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Update4x1(double* target, double* left, double* right, nint stride, int depth)
    {
        T a0 = default;
        T b0 = default;
        T c0 = default;
        T d0 = default;
        for (; depth > 0; depth--, left += stride, right += stride)
        {
            T r0 = TLanes.Load(right);
            a0 = TLanes.MultiplyAdd(TLanes.All(left[0]), r0, a0);
            b0 = TLanes.MultiplyAdd(TLanes.All(left[1]), r0, b0);
            c0 = TLanes.MultiplyAdd(TLanes.All(left[2]), r0, c0);
            d0 = TLanes.MultiplyAdd(TLanes.All(left[3]), r0, d0);
        }
        SubtractColumn(target, stride, a0, b0, c0, d0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SubtractColumn(double* target, nint stride, T a, T b, T c, T d)
    {
        TLanes.Store(target, TLanes.Subtract(TLanes.Load(target), a));
        TLanes.Store(target + stride, TLanes.Subtract(TLanes.Load(target + stride), b));
        TLanes.Store(target + 2 * stride, TLanes.Subtract(TLanes.Load(target + 2 * stride), c));
        TLanes.Store(target + 3 * stride, TLanes.Subtract(TLanes.Load(target + 3 * stride), d));
    }
}
