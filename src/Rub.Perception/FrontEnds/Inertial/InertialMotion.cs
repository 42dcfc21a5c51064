using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>
/// The IMU as a motion model: from a state and the samples after it, the next pose, velocity and bias,
/// and their factor.
/// </summary>
internal sealed class InertialMotion
{
    // In seconds: twice as long as an acceleration may keep its direction.
    private const double Persistence = 8;

    // In m/s²: a steady robot that seems to accelerate by less has only a wrong tilt.
    private const double MinSteadyAcceleration = 0.3;

    // In seconds. Through a longer gap the robot is taken to coast, and not to go on as its last sample had it.
    private const double LongGap = 2, GapsEdge = 0.01;

    // Only association asks how far the pose may be from where it is expected.
    private static readonly Noise Rough = Noise.FromSigmas(0.3, 0.3, 0.3, 0.02, 0.02, 0.02);

    private readonly Imu imu;
    private readonly ImuMemory memory;
    private readonly SlamState prepared;
    private readonly Pose3 robot;
    private readonly Point3 velocity;
    private readonly ImuBias bias;
    private readonly double headingVariance;

    /// <param name="memory">With the samples taken.</param>
    public InertialMotion(Imu imu, ImuMemory memory, SlamState prepared, FrameAlignment alignment)
    {
        this.imu = imu;
        this.memory = memory;
        this.prepared = prepared;
        robot = alignment.Move(new(prepared.PoseKey, prepared.Pose)).Value.AsPose3();
        velocity = prepared.Belief.Estimate(
            prepared.VelocityKey ?? throw new InputException("the last pose has no velocity to move on from")).Position;
        bias = ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[prepared.Step]));
        headingVariance = (memory.IsAided && !memory.IsParked) || alignment.FoundHeading
            ? 0
            : YawUncertainty.VarianceOf(prepared);
    }

    public bool KnowsHeading =>
        memory.IsAided || headingVariance <= YawUncertainty.KnownSigma * YawUncertainty.KnownSigma;

    /// <summary>A blind factor's readings, for a robot that now knows its heading.</summary>
    public static ImuFactor WithYaw(ImuFactor blind, in ImuBias bias)
    {
        List<ImuInterval.ImuSegment> path = [];
        var sum = new Preintegration(blind.Interval, bias, path);
        return new(
            blind.NewestStep, blind.Interval, sum, blind.Imu, new PreintegrationCovariance(blind.Imu, path).ToNoise());
    }

    public Motion Over(ImuInterval interval)
    {
        var from = imu.PoseOn(robot);
        var seconds = interval.Seconds;
        interval = Coasting(interval, from.Rotation);
        List<ImuInterval.ImuSegment> path = new(interval.Samples.Length + 1);
        var sum = new Preintegration(interval, bias, path);
        var fallen = new Point3(0, 0, imu.Gravity * seconds);
        Point3 gained = from.Rotation * sum.Delta.Velocity - fallen,
            moved = from.Rotation * sum.Delta.Position - seconds / 2 * fallen;
        var to = new Pose3(from.Position + seconds * velocity + moved, from.Rotation * sum.Delta.Rotation);

        var covariance = new PreintegrationCovariance(imu, path);
        var isSteady = memory.IsAided ? memory.IsParked : memory.Stationary.IsSteady;
        var isBlind = !KnowsHeading || isSteady;
        // The level acceleration is turned by as much as the heading is wrong.
        var acceleration =
            double.Max(double.Hypot(gained.X, gained.Y), 2 * double.Hypot(moved.X, moved.Y) / seconds) / seconds;
        if (isBlind && (!isSteady || acceleration > MinSteadyAcceleration + 4 * imu.AccelNoise / double.Sqrt(seconds)))
            covariance.AddAcross(
                from.Rotation.Up, Persistence * double.Min(headingVariance, 1) * acceleration * acceleration);
        var step = prepared.Step + 1;
        return new(robot.Between(imu.Mount is { } mount ? to * mount.Inverse : to), Rough)
        {
            ModelFactor =
                new ImuFactor(step, interval, sum, imu, covariance.ToNoise())
                {
                    AssumedAttitude = isBlind ? from.Rotation : null,
                },
            Variables =
            [
                new(KeyFamily.Velocities[step], Value.Vector(velocity + gained)),
                new(KeyFamily.Biases[step], bias.ToValue()),
            ],
        };
    }

    private ImuInterval Coasting(ImuInterval interval, Rotation3 attitude)
    {
        var samples = interval.Samples;
        var still = new ImuSample(0, bias.Gyro, imu.Gravity * attitude.Up + bias.Accel);
        for (var i = samples.Length; i >= 0; i--)
        {
            var before = i > 0 ? samples[i - 1].Time : interval.Start;
            var after = i < interval.Samples.Length ? samples[i].Time : interval.End;
            if (after - before > LongGap)
                samples = samples.InsertRange(
                    i, still with { Time = before + GapsEdge }, still with { Time = after - GapsEdge });
        }
        return interval with { Samples = samples };
    }
}
