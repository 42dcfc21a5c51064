using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// The wheels' odometry between two steps, in the plane or in space, with their <see cref="WheelScales"/> as variables.
/// Its error is that of the relative pose, and then the change of the scales.
/// </summary>
internal sealed class WheelFactor : Factor
{
    // The indices among the keys.
    private const int From = 0, FromScales = 1, ToScales = 2, To = 3;

    // By what the measured translation changes with each scale, in the frame of the error.
    private readonly Point3 byDistance, byTurn;

    private WheelFactor(RelativePoseFactor odometry, double turn, Noise noise)
        : base(
            noise,
            odometry.From,
            WheelScales.Family[odometry.From.Index],
            WheelScales.Family[odometry.To.Index],
            odometry.To)
    {
        RequireRows(odometry.Measured.Dimension + 2);
        Odometry = odometry;
        Turn = turn;
        byDistance = -odometry.Measured.Inverse().Position;
        byTurn = turn / 2 * new Point3(-byDistance.Y, byDistance.X, 0);
    }

    /// <summary>As it was counted.</summary>
    public RelativePoseFactor Odometry { get; }

    /// <summary>In radians: the turn that the scale of turn applies to. It may be 0, or another sensor's.</summary>
    public double Turn { get; }

    internal override YawDependence YawDependence => Odometry.YawDependence;

    public static WheelFactor Of(RelativePoseFactor odometry, double turn)
    {
        var rows = odometry.Noise.Dimension;
        var size = rows + 2;
        var information = Resized(odometry.Noise, size);
        var walk = WheelScales.WalkOver(odometry.Measured.Position.Length);
        information[rows * (size + 1)] = 1 / (walk.Distance * walk.Distance);
        information[^1] = 1 / (walk.Turn * walk.Turn);
        return new(odometry, turn, Noise.FromInformation(information));
    }

    /// <summary>From the parts that are stored.</summary>
    /// <param name="step">The one that it leads to.</param>
    public static WheelFactor Restore(int step, in Value counted, bool isStationary, double turn, Noise noise)
    {
        var own = Noise.FromInformation(Resized(noise, counted.Dimension));
        var space = counted.Space;
        RelativePoseFactor odometry =
            new(Key.Pose(space, step - 1), Key.Pose(space, step), counted, own) { IsStationary = isStationary };
        return new(odometry, turn, noise);
    }

    /// <summary>The relative pose that a factor measures, before any scales; null for another kind.</summary>
    public static RelativePoseFactor? OdometryOf(Factor? factor) =>
        factor is WheelFactor wheels ? wheels.Odometry : factor as RelativePoseFactor;

    /// <summary>The relative pose that it measures if the scales are these.</summary>
    public RelativePoseFactor Given(in Value scales)
    {
        var counted = Odometry.Measured;
        var level = counted.Space == Space.Planar
            ? counted.AsPose2()
            : new(counted.Position.X, counted.Position.Y, counted.AsPose3().Rotation.Heading);
        Value moved = WheelScales.Apply(scales, level, Turn);
        return new(Odometry.From, Odometry.To, counted.Space == Space.Planar ? moved : moved.ToPose3(), Odometry.Noise)
        {
            IsStationary = Odometry.IsStationary,
        };
    }

    public bool MeasuresAs(WheelFactor other) => Turn == other.Turn && Odometry.MeasuresAs(other.Odometry);

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var rows = Odometry.Noise.Dimension;
        Span<double> own = stackalloc double[jacobian.IsEmpty ? 0 : 2 * rows * rows];
        own.Clear();
        Odometry.Evaluate([values[From], values[To]], error[..rows], own);
        var scales = values[FromScales];
        for (var axis = 0; axis < 2; axis++)
            error[axis] -= (scales[0] - 1) * byDistance[axis] + (scales[1] - 1) * byTurn[axis];
        error[rows - 1] -= (scales[1] - 1) * Turn;
        scales.Local(values[ToScales], error[rows..]);
        if (jacobian.IsEmpty)
            return;

        var blocks = new JacobianBlocks(this, jacobian);
        JacobianBlock byFrom = blocks[From], byTo = blocks[To], byScales = blocks[FromScales];
        for (var row = 0; row < rows; row++)
        {
            own.Slice(2 * row * rows, rows).CopyTo(byFrom.Row(row));
            own.Slice((2 * row + 1) * rows, rows).CopyTo(byTo.Row(row));
        }
        for (var axis = 0; axis < 2; axis++)
        {
            byScales[axis, 0] = -byDistance[axis];
            byScales[axis, 1] = -byTurn[axis];
            byScales[rows + axis, axis] = -1;
            blocks[ToScales][rows + axis, axis] = 1;
        }
        byScales[rows - 1, 1] = -Turn;
    }

    /// <summary>A noise's information, cut or filled with zeros to so many rows.</summary>
    private static double[] Resized(Noise noise, int size)
    {
        var information = new double[size * size];
        var shared = int.Min(size, noise.Dimension);
        for (var row = 0; row < shared; row++)
            noise.Information.AsSpan(row * noise.Dimension, shared).CopyTo(information.AsSpan(row * size));
        return information;
    }
}
