using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// The Jacobian that <see cref="Factor.Evaluate"/> fills, as one block for each of the factor's variables.
/// </summary>
public readonly ref struct JacobianBlocks(Factor factor, Span<double> jacobian)
{
    private readonly Span<double> entries = jacobian;

    /// <param name="variable">Its index in <see cref="Factor.Keys"/>.</param>
    public JacobianBlock this[int variable]
    {
        get
        {
            var keys = factor.KeyArray;
            var first = Key.TotalDimension(keys.AsSpan(0, variable));
            var own = entries.IsEmpty ? [] : entries[first..];
            return new(own, factor.Noise.Dimension, keys[variable].Dimension, factor.Columns);
        }
    }
}

/// <summary>The derivative of a factor's error by one variable's tangent. It starts as zeros.</summary>
public readonly ref struct JacobianBlock
{
    private readonly Span<double> entries;
    private readonly int stride;

    internal JacobianBlock(Span<double> entries, int rows, int columns, int stride)
    {
        this.entries = entries;
        Rows = rows;
        Columns = columns;
        this.stride = stride;
    }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>False when only the error is asked for. Nothing may be written then.</summary>
    public bool IsWanted => !entries.IsEmpty;

    public ref double this[int row, int column] => ref Row(row)[column];

    public Span<double> Row(int row) => entries.Slice(row * stride, Columns);

    /// <summary>Writes all entries, by rows.</summary>
    /// <exception cref="ArgumentException">They are not as many as the block has.</exception>
    public void Set(params ReadOnlySpan<double> rows)
    {
        if (rows.Length != Rows * Columns)
            throw new ArgumentException(
                $"the block is {Rows} by {Columns}, so it has {Rows * Columns} entries, not {rows.Length}");
        for (var row = 0; row < Rows; row++)
            rows.Slice(row * Columns, Columns).CopyTo(Row(row));
    }

    public void SetDiagonal(double value)
    {
        for (var i = 0; i < int.Min(Rows, Columns); i++)
            this[i, i] = value;
    }

    /// <summary>Writes three rows and columns, from a corner on.</summary>
    internal void SetSubmatrix(int row, int column, in Matrix3 part) =>
        part.CopyTo(entries[(row * stride + column)..], stride);

    /// <summary>
    /// Turns a derivative by the sensor's tangent into one by the robot's, which swings the sensor as it rotates.
    /// </summary>
    internal void FromSensorToRobot(in Pose3 mount)
    {
        for (var i = 0; i < Rows; i++)
        {
            var row = Row(i);
            var isPlanar = row.Length == 3;
            var byTranslation = mount.Rotation * new Point3(row[0], row[1], isPlanar ? 0 : row[2]);
            var byOwnRotation = isPlanar ? new Point3(0, 0, row[2]) : new Point3(row[3], row[4], row[5]);
            var byRotation = mount.Rotation * byOwnRotation + mount.Position.Cross(byTranslation);
            byTranslation.CopyTo(row);
            if (isPlanar)
                row[2] = byRotation.Z;
            else
                byRotation.CopyTo(row[3..]);
        }
    }
}
