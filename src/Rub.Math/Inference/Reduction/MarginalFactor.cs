using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Kernels;
using Rub.Math.Sensors;

namespace Rub.Math.Inference.Reduction;

/// <summary>
/// What the factors of variables that have left said of their neighbours. Its error is W·e − d, where e has each
/// variable's offset from where it was then. Poses and landmarks are measured in the frame of one pose, so the factor
/// follows a rigid movement of any size. Stated in the world, it would claim to know its heading as soon as it was
/// linearised anew. For rows that are yaw-invariant it is the other way round, so those are stated in the world.
/// </summary>
internal sealed class MarginalFactor : Factor
{
    /// <summary>Instead of an id: a marginal is no measurement, and cannot be retracted.</summary>
    public const long Unnumbered = -1;

    // By variable: gives its part of e. Null for the frame of a relative factor, which has none.
    private readonly Factor?[] offsets;

    /// <param name="frame">
    /// The index among the keys of the pose that the others are measured in; −1 for the world.
    /// </param>
    /// <param name="origins">By variable: where it was, as it is measured.</param>
    /// <param name="rows">[W d], with a column for every scalar of every variable.</param>
    public MarginalFactor(DenseRows rows, int frame, Value[] origins)
        : base(Noise.Unit(rows.Count), rows.Keys)
    {
        Rows = rows;
        Frame = frame;
        Origins = origins;
        offsets = [.. origins.Select((origin, at) => OffsetOf(rows, frame, at, origin))];
    }

    public DenseRows Rows { get; }

    public int Frame { get; }

    public IReadOnlyList<Value> Origins { get; }

    public bool IsRelative => Rows.IsRelative;

    internal override YawDependence YawDependence => Rows.YawDependence;

    /// <summary>The factor that gives these rows when it is linearised at these values.</summary>
    /// <param name="fallback">The frame, if the rows name no pose. It gains nothing by that.</param>
    public static MarginalFactor Of(DenseRows rows, Func<Key, Value> valueOf, Key? fallback)
    {
        if (fallback is { } pose && !Array.Exists(rows.Keys, key => key.IsPose))
            rows = DenseRows.Fuse(new DenseRows([pose], [], IsRelative: true), rows);
        var frame = Array.FindLastIndex(rows.Keys, key => key.IsPose);
        rows = rows with { IsRelative = rows.IsRelative && frame >= 0 };
        var values = Array.ConvertAll(rows.Keys, valueOf.Invoke);
        Value[] origins = [.. values];
        for (var at = 0; at < origins.Length; at++)
            if (IsInFrame(rows, frame, at))
                origins[at] = InFrame(values[frame], rows.Keys[at], values[at]);
        var factor = new MarginalFactor(rows with { Entries = [.. rows.Entries] }, frame, origins);
        factor.ChangeCoordinates(values);
        return factor;
    }

    /// <summary>The same, once a landmark has turned out to be a duplicate of another.</summary>
    public MarginalFactor Merged(Key twin, Key original)
    {
        var from = Array.IndexOf(KeyArray, twin);
        var to = Array.IndexOf(KeyArray, original);
        if (from < 0 || to < 0)
        {
            var keys = Array.ConvertAll(KeyArray, key => key == twin ? original : key);
            return new(Rows with { Keys = keys }, Frame, [.. Origins]);
        }

        // The twin's offset is the original's, plus the way between their origins.
        var apart = Origins[to].Position - Origins[from].Position;
        var source = Rows.ColumnOf(twin);
        var target = Rows.ColumnOf(original);
        var stride = DenseKernels.Stride(Columns - twin.Dimension);
        var entries = new double[Rows.Count * stride];
        for (var number = 0; number < Rows.Count; number++)
        {
            List<double> row = [.. Rows.Entries.AsSpan(number * Rows.Stride, Columns + 1)];
            for (var axis = 0; axis < twin.Dimension; axis++)
            {
                row[target + axis] += row[source + axis];
                row[Columns] -= row[source + axis] * apart[axis];
            }
            row.RemoveRange(source, twin.Dimension);
            row.CopyTo(entries, number * stride);
        }
        var rows = new DenseRows([.. KeyArray.Where(key => key != twin)], entries, IsRelative)
        {
            YawDependence = Rows.YawDependence,
        };
        return new(rows, Frame > from ? Frame - 1 : Frame, [.. Origins.Where((_, at) => at != from)]);
    }

    public override unsafe void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var offset = new double[Rows.Stride];
        offset[Columns] = -1;
        Span<double> slope = jacobian.IsEmpty
            ? []
            : stackalloc double[2 * Manifold.MaxDimension * Manifold.MaxDimension];
        for (int at = 0, column = 0; at < offsets.Length; column += KeyArray[at++].Dimension)
        {
            if (offsets[at] is null)
                continue;
            Measure(at, values, offset.AsSpan(column, KeyArray[at].Dimension), slope);
            if (!jacobian.IsEmpty)
                Chain(at, column, slope, jacobian);
        }
        fixed (double* rows = Rows.Entries, e = offset)
            for (var row = 0; row < error.Length; row++)
                error[row] = DenseKernels.Best.Dot(rows + row * Rows.Stride, e, Columns + 1);
    }

    /// <summary>Whether a variable is measured from the frame's pose, and not in the world.</summary>
    private static bool IsInFrame(DenseRows rows, int frame, int at)
    {
        if (frame < 0 || at == frame || rows.YawDependence == YawDependence.Invariant)
            return false;
        var key = rows.Keys[at];
        if (key.Family.Traits.Transform is not null)
            return true;
        var isPoseOrPoint = rows.IsRelative || key.IsPose || key.IsLandmark;
        return isPoseOrPoint && key.Space == rows.Keys[frame].Space;
    }

    private static Value InFrame(in Value frame, Key key, in Value value)
    {
        if (key.Family.Traits.Transform is { } rule)
            return rule.InFrame(frame, value);
        return value.Kind.IsPose ? frame.Between(value) : Value.Point(frame.Space, frame.ToLocal(value.Position));
    }

    private static Factor? OffsetOf(DenseRows rows, int frame, int at, Value origin)
    {
        if (at == frame && rows.IsRelative)
            return null;
        return IsInFrame(rows, frame, at)
            ? OffsetInFrame(rows.Keys[frame], rows.Keys[at], origin)
            : OffsetInWorld(rows.Keys, rows.Keys[at], origin);
    }

    private static Factor OffsetInFrame(Key frame, Key key, Value origin)
    {
        if (key.Family.Traits.Transform is { } rule)
            return rule.OffsetInFrame(frame, key, origin);
        var unit = Noise.Unit(origin.Dimension);
        if (origin.Kind.IsPose)
            return new RelativePoseFactor(frame, key, origin, unit);
        var model = key.Space == Space.Planar ? PointModel.Planar : PointModel.Spatial;
        return new LandmarkFactor(frame, key, new(model, origin.Position, unit));
    }

    private static Factor OffsetInWorld(Key[] all, Key key, Value origin)
    {
        if (key.IsPose)
        {
            foreach (var other in all)
                if (other.Family.Traits.Transform?.PoseOffsetInWorld(key, origin) is { } offset)
                    return offset;
        }
        return new PriorFactor(key, origin, Noise.Unit(origin.Dimension));
    }

    private int FrameColumn => Key.TotalDimension(KeyArray.AsSpan(0, int.Max(0, Frame)));

    /// <param name="slope">
    /// Receives the offset's Jacobian: by the frame if it has one, and then by the variable.
    /// </param>
    private void Measure(int at, ReadOnlySpan<Value> values, Span<double> offset, Span<double> slope)
    {
        var part = offsets[at]!;
        slope = slope.IsEmpty ? slope : slope[..(offset.Length * part.Columns)];
        slope.Clear();
        part.Evaluate(part.KeyArray.Length == 1 ? [values[at]] : [values[Frame], values[at]], offset, slope);
    }

    /// <summary>Adds one variable's columns of W, times its offset's Jacobian.</summary>
    private void Chain(int at, int column, ReadOnlySpan<double> slope, Span<double> jacobian)
    {
        var size = KeyArray[at].Dimension;
        var width = offsets[at]!.Columns;
        var byFrame = width - size;
        var frameColumn = FrameColumn;
        for (var row = 0; row < Noise.Dimension; row++)
        {
            var target = jacobian.Slice(row * Columns, Columns);
            for (var i = 0; i < size; i++)
            {
                var weight = Rows.Entries[row * Rows.Stride + column + i];
                if (weight == 0)
                    continue;
                for (var j = 0; j < width; j++)
                    target[j < byFrame ? frameColumn + j : column + j - byFrame] += weight * slope[i * width + j];
            }
        }
    }

    /// <summary>
    /// Turns rows by the variables' tangents into rows by their offsets. At its origin, an offset's Jacobian by its own
    /// variable is a rotation, so the inverse is the transpose.
    /// </summary>
    private void ChangeCoordinates(Value[] values)
    {
        Span<double> slope = stackalloc double[2 * Manifold.MaxDimension * Manifold.MaxDimension];
        Span<double> own = stackalloc double[Manifold.MaxDimension];
        var frameColumn = FrameColumn;
        for (int at = 0, column = 0; at < offsets.Length; column += KeyArray[at++].Dimension)
        {
            if (offsets[at] is not { KeyArray.Length: 2, Columns: var width })
                continue;
            int size = KeyArray[at].Dimension, byFrame = width - size;
            Measure(at, values, own[..size], slope);
            for (var start = 0; start < Rows.Entries.Length; start += Rows.Stride)
            {
                var row = Rows.Entries.AsSpan(start, Columns);
                row.Slice(column, size).CopyTo(own);
                for (var i = 0; i < size; i++)
                {
                    var weight = 0.0;
                    for (var j = 0; j < size; j++)
                        weight += own[j] * slope[i * width + byFrame + j];
                    row[column + i] = weight;
                    for (var j = 0; j < byFrame; j++)
                        row[frameColumn + j] -= weight * slope[i * width + j];
                }
            }
        }
    }
}
