using System.Runtime.CompilerServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Kernels;

namespace Rub.Math.Inference;

/// <summary>
/// Gives the point at which a variable is linearised; the default value if there is no such variable.
/// </summary>
internal interface ILinearizationPoints
{
    Value PointOf(Key key);
}

/// <summary>
/// A factor as whitened rows [A b], with A = W · Jacobian and b = −W · error at the linearisation point.
/// </summary>
internal sealed class LinearFactor
{
    // Enough for a factor of 15 rows and 30 columns.
    private const int DoublesOnStack = 1024;

    // Far enough below overflow that sums of very many squares stay finite.
    private const double MaxSquaredNorm = 1e200;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private LinearFactor(Factor source, long number, double[] rows)
    {
        Source = source;
        Number = number;
        Keys = source.KeyArray;
        Rows = rows;
        Count = source.Noise.Dimension;
        Columns = source.Columns;
    }

    public Factor Source { get; }

    public long Number { get; }

    public FactorId Id => FactorId.Of(Number, Source);

    public Key[] Keys { get; }

    public double[] Rows { get; }

    /// <summary>How many rows there are.</summary>
    public int Count { get; }

    /// <summary>The width of A.</summary>
    public int Columns { get; }

    public int Stride => DenseKernels.Stride(Columns);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Rhs(int row) => Rows[row * Stride + Columns];

    /// <summary>What it says, as another's Jacobian with a right-hand side. Both must be at the same points.</summary>
    /// <returns>Itself if it has that Jacobian, and null if their information differs.</returns>
    public LinearFactor? InRowsOf(LinearFactor other)
    {
        if (HasJacobianOf(other))
            return this;
        if (Source is not RelativePoseFactor own || other.Source is not RelativePoseFactor theirs)
            return null;
        if (own.TurnTo(theirs) is not { } turn)
            return null;
        double[] rows = [.. other.Rows];
        rows[Columns] = turn.Cos * Rhs(0) - turn.Sin * Rhs(1);
        rows[Stride + Columns] = turn.Sin * Rhs(0) + turn.Cos * Rhs(1);
        rows[2 * Stride + Columns] = Rhs(2);
        return new(Source, Number, rows);
    }

    /// <summary>A sighting that has this one's Jacobian, and another error at the same points.</summary>
    /// <exception cref="UnsolvableException">The rows are not finite.</exception>
    public LinearFactor WithReading(LandmarkFactor sighting, long number, Point3 error)
    {
        double[] rows = new double[Rows.Length], weights = sighting.Noise.Whitening;
        Rows.AsSpan().CopyTo(rows);
        for (int row = 0, at = 0; row < Count; row++, at += Count)
        {
            var fromY = Count > 1 ? weights[at + 1] * error.Y : 0;
            var fromZ = Count > 2 ? weights[at + 2] * error.Z : 0;
            var whitened = weights[at] * error.X + fromY + fromZ;
            if (!IsSafe(whitened * whitened))
                throw UnsolvableException.Overflow(Keys[^1]);
            rows[row * Stride + Columns] = -whitened;
        }
        return new(sighting, number, rows);
    }

    /// <summary>The same factor at other linearisation points.</summary>
    public LinearFactor RelinearizedAt<TPoints>(in TPoints points)
        where TPoints : struct, ILinearizationPoints => Of(Source, Number, points);

    /// <exception cref="ArgumentException">The factor names a variable that has no point.</exception>
    /// <exception cref="UnsolvableException">The rows are not finite.</exception>
    public static unsafe LinearFactor Of<TPoints>(Factor factor, long number, in TPoints points)
        where TPoints : struct, ILinearizationPoints
    {
        var keys = factor.KeyArray;
        Unsafe.SkipInit(out InlineArray6<Value> few);
        var values = keys.Length <= 6 ? ((Span<Value>)few)[..keys.Length] : new Value[keys.Length];
        for (var i = 0; i < keys.Length; i++)
        {
            values[i] = points.PointOf(keys[i]);
            if (values[i].Kind == ValueKind.None)
                throw new ArgumentException($"a factor names {keys[i]}, which is not in the belief");
        }

        int count = factor.Noise.Dimension, columns = factor.Columns, stride = DenseKernels.Stride(columns);
        var needed = count * (stride + columns + 1);
        var room = needed <= DoublesOnStack ? stackalloc double[DoublesOnStack] : new double[needed];
        room[..needed].Clear();
        var jacobian = room.Slice(count * stride, count * columns);
        var error = room.Slice(count * (stride + columns), count);
        factor.Evaluate(values, error, jacobian);

        var rows = new double[count * stride];
        fixed (double* raw = room, weights = factor.Noise.Whitening, whitened = rows)
        {
            for (var row = 0; row < count; row++)
            {
                jacobian.Slice(row * columns, columns).CopyTo(room[(row * stride)..]);
                raw[row * stride + columns] = -error[row];
            }
            if (factor.Noise.IsUnit)
                room[..rows.Length].CopyTo(rows);
            else
                DenseKernels.Best.Multiply(weights, raw, count, stride, whitened);
            if (!IsSafe(DenseKernels.Best.Dot(whitened, whitened, rows.Length)))
                throw UnsolvableException.Overflow(keys[^1]);
        }
        if (factor.Noise.Loss is { } loss)
            Scale(rows, double.Sqrt(loss.Weight(factor.Noise.SquaredNorm(error))));
        return new(factor, number, rows);
    }

    private bool HasJacobianOf(LinearFactor other)
    {
        if (Count != other.Count || !Keys.AsSpan().SequenceEqual(other.Keys))
            return false;
        for (var start = 0; start < Rows.Length; start += Stride)
            for (var at = start; at < start + Columns; at++)
                if (Rows[at] != other.Rows[at])
                    return false;
        return true;
    }

    /// <summary>False for NaN too.</summary>
    private static bool IsSafe(double squaredNorm) => squaredNorm < MaxSquaredNorm;

    private static void Scale(double[] rows, double scale)
    {
        foreach (ref var entry in rows.AsSpan())
            entry *= scale;
    }
}
