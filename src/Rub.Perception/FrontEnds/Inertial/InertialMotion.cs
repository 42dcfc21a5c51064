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
    // Only association asks how far the pose may be from where it is expected.
    private static readonly Noise PredictionNoise =
        NoiseOf(Parameters.PredictedTranslationSigma, Parameters.PredictedRotationSigma);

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
        var velocityKey = prepared.VelocityKey
            ?? throw new InputException("the last pose has no velocity to move on from");
        velocity = prepared.Belief.Estimate(velocityKey).Position;
        bias = ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[prepared.Step]));
        var isHeadingObserved = (memory.IsAided && !memory.IsParked) || alignment.FoundHeading;
        headingVariance = isHeadingObserved ? 0 : YawUncertainty.VarianceOf(prepared);
    }

    public bool KnowsHeading =>
        memory.IsAided || headingVariance <= YawUncertainty.KnownSigma * YawUncertainty.KnownSigma;

    private static InertialParameters Parameters => InertialParameters.Default;

    /// <summary>A yaw-invariant factor's readings, for a robot that now knows its heading.</summary>
    public static ImuFactor WithYaw(ImuFactor invariant, in ImuBias bias)
    {
        List<ImuInterval.ImuSegment> path = [];
        var preintegration = new Preintegration(invariant.Interval, bias, path);
        var noise = new PreintegrationCovariance(invariant.Imu, path).ToNoise();
        return new(invariant.NewestStep, invariant.Interval, preintegration, invariant.Imu, noise);
    }

    /// <summary>A factor's readings, with their rates multiplied by a correction.</summary>
    public static ImuFactor WithRates(ImuFactor misread, double correction)
    {
        var interval = GyroCheck.Scaled(misread.Interval, correction);
        return WithYaw(new(misread.NewestStep, interval, misread.Preintegration, misread.Imu, misread.Noise), default);
    }

    public Motion Over(ImuInterval interval)
    {
        var from = imu.PoseOn(robot);
        var seconds = interval.Seconds;
        interval = Coasting(interval, from.Rotation);
        List<ImuInterval.ImuSegment> path = new(interval.Samples.Length + 1);
        var preintegration = new Preintegration(interval, bias, path);
        var fallen = new Point3(0, 0, imu.Gravity * seconds);
        var gained = from.Rotation * preintegration.Delta.Velocity - fallen;
        var moved = from.Rotation * preintegration.Delta.Position - seconds / 2 * fallen;
        var to = new Pose3(from.Position + seconds * velocity + moved, from.Rotation * preintegration.Delta.Rotation);

        var covariance = new PreintegrationCovariance(imu, path);
        var isSteady = memory.IsAided ? memory.IsParked : memory.Stationary.IsSteady;
        var isYawInvariant = !KnowsHeading || isSteady;
        // The level acceleration is rotated by as much as the heading is wrong.
        var acceleration =
            double.Max(double.Hypot(gained.X, gained.Y), 2 * double.Hypot(moved.X, moved.Y) / seconds) / seconds;
        var restingAcceleration = Parameters.MinSteadyAcceleration + 4 * imu.AccelNoise / double.Sqrt(seconds);
        var mayAccelerate = !isSteady || acceleration > restingAcceleration;
        if (isYawInvariant && mayAccelerate)
        {
            var density =
                Parameters.AccelerationPersistence * double.Min(headingVariance, 1) * acceleration * acceleration;
            covariance.AddAcross(from.Rotation.Up, density);
        }
        var step = prepared.Step + 1;
        var nextRobot = imu.Mount is { } mount ? to * mount.Inverse : to;
        return new(robot.Between(nextRobot), PredictionNoise)
        {
            ModelFactor = new ImuFactor(step, interval, preintegration, imu, covariance.ToNoise())
            {
                AssumedAttitude = isYawInvariant ? from.Rotation : null,
            },
            Variables =
            [
                new(KeyFamily.Velocities[step], Value.Vector(velocity + gained)),
                new(KeyFamily.Biases[step], bias.ToValue()),
            ],
        };
    }

    private static Noise NoiseOf(double translation, double rotation) =>
        Noise.FromSigmas(translation, translation, translation, rotation, rotation, rotation);

    /// <summary>Through a long gap the robot is taken to coast, and not to go on as its last sample had it.</summary>
    private ImuInterval Coasting(ImuInterval interval, Rotation3 attitude)
    {
        var samples = interval.Samples;
        var still = new ImuSample(0, bias.Gyro, imu.Gravity * attitude.Up + bias.Accel);
        for (var i = samples.Length; i >= 0; i--)
        {
            var before = i > 0 ? samples[i - 1].Time : interval.Start;
            var after = i < interval.Samples.Length ? samples[i].Time : interval.End;
            if (after - before > Parameters.LongGap)
            {
                var first = still with { Time = before + Parameters.GapEdge };
                var last = still with { Time = after - Parameters.GapEdge };
                samples = samples.InsertRange(i, first, last);
            }
        }
        return interval with { Samples = samples };
    }
}
