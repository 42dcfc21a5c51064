using System.Runtime.CompilerServices;

namespace Rub.Math.Kernels;

// With u = (head, v) and β = 2 / uᵀu, a column x loses u · β uᵀx. The top row is then negated to keep its diagonal
// positive. A hyperbolic reflection is the same, but for the sign of the rows' share in each of those products.
internal sealed unsafe partial class VectorKernels<TLanes, T>
{
    public override void AbsorbRows(
        double* triangle,
        double* rows,
        int stride,
        int firstColumn,
        int endColumn,
        int* active,
        double* reflectors,
        bool keep,
        int sign = 1)
    {
        for (var j = firstColumn; j < endColumn; j++)
        {
            var count = active[j];
            var top = triangle + j * stride;
            var v = keep ? reflectors + 2 : reflectors;
            var square = 0.0;
            for (var i = 0; i < count; i++)
            {
                var entry = rows[i * stride + j];
                v[i] = entry;
                square += entry * entry;
            }
            double beta = 0, head = 0;
            // NaN is not negligible, so it reaches the diagonal, where the caller looks for it.
            var isNegligible = square < NegligibleSquare;
            if (!isNegligible)
            {
                var lengthSquared = top[j] * top[j] + sign * square;
                var length = double.Sqrt(lengthSquared);
                head = top[j] + length;
                beta = 1 / (length * top[j] + lengthSquared);
                var from = (j + 1) & ~(TLanes.Count - 1);
                var weights = new Weights(head, -beta * head, -beta * sign);
                if (count == 2)
                    ReflectTwoRows(top, rows, stride, from, v, weights);
                else if (count == 3)
                    ReflectThreeRows(top, rows, stride, from, v, weights);
                else
                    ReflectRows(top, rows, stride, from, count, v, weights);
                top[j] = length;
            }
            if (keep)
            {
                reflectors[0] = beta;
                reflectors[1] = head;
                reflectors += count + 2;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ReflectTwoRows(double* top, double* rows, nint stride, nint column, double* v, Weights weights)
    {
        T v0 = TLanes.All(v[0]), v1 = TLanes.All(v[1]);
        for (; column < stride; column += TLanes.Count)
        {
            T a = TLanes.Load(rows + column), b = TLanes.Load(rows + stride + column);
            var minus = ReflectTop(top + column, TLanes.MultiplyAdd(v1, b, TLanes.Multiply(v0, a)), weights);
            TLanes.Store(rows + column, TLanes.MultiplyAdd(v0, minus, a));
            TLanes.Store(rows + stride + column, TLanes.MultiplyAdd(v1, minus, b));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ReflectThreeRows(
        double* top, double* rows, nint stride, nint column, double* v, Weights weights)
    {
        T v0 = TLanes.All(v[0]), v1 = TLanes.All(v[1]), v2 = TLanes.All(v[2]);
        for (; column < stride; column += TLanes.Count)
        {
            var a = TLanes.Load(rows + column);
            var b = TLanes.Load(rows + stride + column);
            var c = TLanes.Load(rows + 2 * stride + column);
            var minus = ReflectTop(
                top + column, TLanes.MultiplyAdd(v2, c, TLanes.MultiplyAdd(v1, b, TLanes.Multiply(v0, a))), weights);
            TLanes.Store(rows + column, TLanes.MultiplyAdd(v0, minus, a));
            TLanes.Store(rows + stride + column, TLanes.MultiplyAdd(v1, minus, b));
            TLanes.Store(rows + 2 * stride + column, TLanes.MultiplyAdd(v2, minus, c));
        }
    }

    private static void ReflectRows(
        double* top, double* rows, nint stride, nint column, int count, double* v, Weights weights)
    {
        for (; column + 3 * TLanes.Count <= stride; column += 3 * TLanes.Count)
        {
            T a = default, b = default, c = default;
            var at = rows + column;
            for (var i = 0; i < count; i++, at += stride)
            {
                var scale = TLanes.All(v[i]);
                a = TLanes.MultiplyAdd(scale, TLanes.Load(at), a);
                b = TLanes.MultiplyAdd(scale, TLanes.Load(at + TLanes.Count), b);
                c = TLanes.MultiplyAdd(scale, TLanes.Load(at + 2 * TLanes.Count), c);
            }
            a = ReflectTop(top + column, a, weights);
            b = ReflectTop(top + column + TLanes.Count, b, weights);
            c = ReflectTop(top + column + 2 * TLanes.Count, c, weights);
            at = rows + column;
            for (var i = 0; i < count; i++, at += stride)
            {
                var scale = TLanes.All(v[i]);
                TLanes.Store(at, TLanes.MultiplyAdd(scale, a, TLanes.Load(at)));
                TLanes.Store(at + TLanes.Count, TLanes.MultiplyAdd(scale, b, TLanes.Load(at + TLanes.Count)));
                TLanes.Store(at + 2 * TLanes.Count, TLanes.MultiplyAdd(scale, c, TLanes.Load(at + 2 * TLanes.Count)));
            }
        }
        for (; column < stride; column += TLanes.Count)
        {
            var minus = ReflectTop(top + column, Combine(v, 1, rows + column, stride, count), weights);
            var at = rows + column;
            for (var i = 0; i < count; i++, at += stride)
                TLanes.Store(at, TLanes.MultiplyAdd(TLanes.All(v[i]), minus, TLanes.Load(at)));
        }
    }

    /// <summary>Finishes the top row from the other rows' share of uᵀx, and returns −β uᵀx.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T ReflectTop(double* top, T rowsShare, Weights weights)
    {
        var old = TLanes.Load(top);
        var minus = TLanes.MultiplyAdd(
            TLanes.All(weights.OfRows), rowsShare, TLanes.Multiply(TLanes.All(weights.OfTop), old));
        TLanes.Store(top, TLanes.Subtract(TLanes.Multiply(TLanes.All(-weights.Head), minus), old));
        return minus;
    }

    /// <summary>u₀, and what the top row and the other rows' share count for in −β uᵀx.</summary>
    private readonly record struct Weights(double Head, double OfTop, double OfRows);
}
