using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// An IMU's readings between two steps, preintegrated as by Forster and others. It joins their poses, velocities and
/// biases; its error is that of the rotation, the velocity and the position, and then the change of the bias. The
/// velocity is the IMU's own, in the map's frame. With a <see cref="Clock"/> it also names a trial's clock offset, or,
/// if its noise has one more row for their change, the offsets of both steps.
/// </summary>
internal sealed class ImuFactor : Factor
{
    public const int Rows = 15;

    // In radians over the interval: how far the gyro's bias may move before the readings are summed anew.
    private const double FurthestCorrection = 0.008;

    // The indices among the keys.
    private const int From = 0, FromVelocity = 1, FromBias = 2, ToVelocity = 3, ToBias = 4;
    private const int FromOffset = 5, ToOffset = 6;

    // The last sum that was made anew. Threads that race here only repeat work.
    private Preintegration? renewed;

    /// <param name="step">The one that it leads to.</param>
    /// <param name="sum">Of the interval.</param>
    public ImuFactor(int step, ImuInterval interval, Preintegration sum, Imu imu, Noise noise, ClockShift? clock = null)
        : base(noise, KeysOf(step, clock, clockWalks: noise.Dimension > Rows))
    {
        ClockWalks = clock is not null && noise.Dimension > Rows;
        RequireRows(ClockWalks ? Rows + 1 : Rows);
        Clock = clock;
        Interval = interval;
        Preintegration = sum;
        Imu = imu;
    }

    public ImuInterval Interval { get; }

    public Preintegration Preintegration { get; }

    /// <summary>Null if the stamps are taken as they are.</summary>
    public ClockShift? Clock { get; }

    public bool ClockWalks { get; }

    /// <summary>Its gravity and its mount count here.</summary>
    public Imu Imu { get; }

    /// <summary>
    /// With this the factor is yaw-invariant: the motion is rotated into the IMU's frame by this attitude, and only
    /// gravity by the pose's. Where nothing accelerates, the other form would read a heading into the noise, and grow
    /// sure of it.
    /// </summary>
    public Rotation3? AssumedAttitude { get; init; }

    internal override YawDependence YawDependence =>
        AssumedAttitude is null ? YawDependence.Dependent : YawDependence.Invariant;

    internal override bool IntegratesHiddenState => true;

    private int To => KeyArray.Length - 1;

    /// <summary>
    /// A sum that is good for a bias. It depends on the bias alone, and not on what was asked before: a new one is made
    /// for the nearest point of a grid.
    /// </summary>
    public Preintegration PreintegrationNear(in ImuBias bias)
    {
        var spacing = FurthestCorrection / Interval.Seconds;
        if ((bias.Gyro - Preintegration.Bias.Gyro).Length <= spacing)
            return Preintegration;
        var near = Preintegration.Bias with { Gyro = new(Snap(bias.Gyro.X), Snap(bias.Gyro.Y), Snap(bias.Gyro.Z)) };
        var last = renewed;
        if (last is null || last.Bias != near)
        {
            last = new(Interval, near);
            renewed = last;
        }
        return last;

        double Snap(double rate) => spacing * double.Round(rate / spacing);
    }

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        Pose3 from = Imu.PoseOn(values[From].AsPose3()), to = Imu.PoseOn(values[To].AsPose3());
        var bias = ImuBias.Of(values[FromBias]);
        var velocity = values[FromVelocity].Position;
        var seconds = Interval.Seconds;
        var sum = PreintegrationNear(bias);
        var stamped = sum.For(bias);
        var delta = Clock?.Apply(this, stamped, values[FromOffset][0]) ?? stamped;
        var intoImu = (AssumedAttitude ?? from.Rotation).Inverse.Matrix;
        var fallen = Imu.Gravity * seconds * from.Rotation.Up;
        var rotated = from.Rotation.Inverse * to.Rotation;
        var rotationError = (rotated * delta.Rotation.Inverse).Log();
        var gained = intoImu * (values[ToVelocity].Position - velocity);
        var moved = intoImu * (to.Position - from.Position - seconds * velocity);

        rotationError.CopyTo(error);
        (gained + fallen - delta.Velocity).CopyTo(error[3..]);
        (moved + seconds / 2 * fallen - delta.Position).CopyTo(error[6..]);
        values[FromBias].Local(values[ToBias], error[9..]);
        if (ClockWalks)
            error[Rows] = values[ToOffset][0] - values[FromOffset][0];
        if (jacobian.IsEmpty)
            return;

        var blocks = new JacobianBlocks(this, jacobian);
        var byRotation = Rotation3.InverseRightJacobian(-rotationError);
        var followsAttitude = AssumedAttitude is null ? 1 : 0;
        blocks[From].SetSubmatrix(0, 3, -1 * byRotation);
        blocks[From].SetSubmatrix(3, 3, Matrix3.Skew(followsAttitude * gained + fallen));
        blocks[From].SetSubmatrix(6, 3, Matrix3.Skew(followsAttitude * moved + seconds / 2 * fallen));
        blocks[From].SetSubmatrix(6, 0, -1 * (intoImu * from.Rotation.Matrix));
        blocks[To].SetSubmatrix(0, 3, byRotation * rotated.Matrix);
        blocks[To].SetSubmatrix(6, 0, intoImu * to.Rotation.Matrix);
        blocks[FromVelocity].SetSubmatrix(3, 0, -1 * intoImu);
        blocks[FromVelocity].SetSubmatrix(6, 0, -seconds * intoImu);
        blocks[ToVelocity].SetSubmatrix(3, 0, intoImu);
        FillBiases(blocks, sum, bias, byRotation.Transposed);
        if (Clock is not null)
            FillOffsets(blocks, stamped, values[FromOffset][0], byRotation.Transposed);
        if (Imu.Mount is not { } mount)
            return;
        blocks[From].FromSensorToRobot(mount);
        blocks[To].FromSensorToRobot(mount);
    }

    private static Key[] KeysOf(int step, ClockShift? clock, bool clockWalks)
    {
        ReadOnlySpan<Key> offsets = clockWalks
            ? [KeyFamily.ClockOffsets[step - 1], KeyFamily.ClockOffsets[step]]
            : [KeyFamily.TrialClockOffsets[clock?.Trial ?? 0]];
        return
        [
            Key.Pose(Space.Spatial, step - 1), KeyFamily.Velocities[step - 1], KeyFamily.Biases[step - 1],
            KeyFamily.Velocities[step], KeyFamily.Biases[step],
            .. clock is null ? [] : offsets,
            Key.Pose(Space.Spatial, step),
        ];
    }

    private void FillOffsets(
        JacobianBlocks blocks, in PreintegratedDelta stamped, double offset, in Matrix3 byOwnRotation)
    {
        var before = blocks[FromOffset];
        if (ClockWalks)
        {
            before[Rows, 0] = -1;
            blocks[ToOffset][Rows, 0] = 1;
        }
        if (Clock is not { IsShown: true })
            return;
        var (rotation, velocity, position) = Clock.Slope(this, stamped, offset);
        rotation = byOwnRotation * rotation;
        for (var axis = 0; axis < 3; axis++)
        {
            before[axis, 0] = -rotation[axis];
            before[3 + axis, 0] = -velocity[axis];
            before[6 + axis, 0] = -position[axis];
        }
    }

    private static void FillBiases(JacobianBlocks blocks, Preintegration sum, in ImuBias bias, in Matrix3 byOwnRotation)
    {
        JacobianBlock before = blocks[FromBias], after = blocks[ToBias];
        var correction = sum.RotationByGyro * (bias.Gyro - sum.Bias.Gyro);
        before.SetSubmatrix(0, 0, -1 * (byOwnRotation * Rotation3.LeftJacobian(correction) * sum.RotationByGyro));
        before.SetSubmatrix(3, 0, -1 * sum.VelocityByGyro);
        before.SetSubmatrix(3, 3, -1 * sum.VelocityByAccel);
        before.SetSubmatrix(6, 0, -1 * sum.PositionByGyro);
        before.SetSubmatrix(6, 3, -1 * sum.PositionByAccel);
        for (var axis = 0; axis < before.Columns; axis++)
        {
            before[PreintegrationCovariance.Size + axis, axis] = -1;
            after[PreintegrationCovariance.Size + axis, axis] = 1;
        }
    }
}
