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
    private readonly Variable? clockOffset;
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
        clockOffset = ImuClock.OffsetIn(prepared, memory.Clock);
        var isHeadingObserved = (memory.IsAided && !memory.IsParked) || alignment.FoundHeading;
        headingVariance = isHeadingObserved ? 0 : YawUncertainty.VarianceOf(prepared);
    }

    public bool KnowsHeading =>
        memory.IsAided || headingVariance <= YawUncertainty.KnownSigma * YawUncertainty.KnownSigma;

    /// <summary>Whether the motion could show a clock offset.</summary>
    public bool ShowsClock => KnowsHeading && !Stands && memory.Gap == 0 && memory.Gyro.IsSound;

    private static InertialParameters Parameters => InertialParameters.Default;

    private bool Stands => memory.IsAided
        ? memory.IsParked
        : memory.Stationary.IsSteady && velocity.Length < Parameters.MaxStandingSpeed;

    /// <summary>A yaw-invariant factor's readings, for a robot that now knows its heading.</summary>
    public static ImuFactor WithYaw(ImuFactor invariant, in ImuBias bias) =>
        MadeAnew(invariant, invariant.Interval, bias, showsClock: true);

    /// <summary>A factor's readings, with their rates multiplied by a correction.</summary>
    public static ImuFactor WithRates(ImuFactor misread, double correction)
    {
        var interval = GyroCheck.Scaled(misread.Interval, correction);
        // Its trends are misread too.
        return MadeAnew(misread, interval, bias: default, showsClock: false);
    }

    public Motion Over(ImuInterval interval)
    {
        var from = imu.PoseOn(robot);
        var seconds = interval.Seconds;
        interval = Coasting(interval, from.Rotation);
        List<ImuInterval.ImuSegment> path = new(interval.Samples.Length + 1);
        var preintegration = new Preintegration(interval, bias, path);
        var (gained, moved) = InMap(preintegration.Delta, from.Rotation, seconds);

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
        var noise = NoiseOf(covariance, clockWalks: clockOffset?.Key.BelongsToStep == true);
        var factor = new ImuFactor(step, interval, preintegration, imu, noise, ClockOver(interval))
        {
            AssumedAttitude = isYawInvariant ? from.Rotation : null,
        };
        return Predicted(factor, from);
    }

    private static ImuFactor MadeAnew(ImuFactor old, ImuInterval interval, in ImuBias bias, bool showsClock)
    {
        List<ImuInterval.ImuSegment> path = [];
        var preintegration = new Preintegration(interval, bias, path);
        var clock = old.Clock is null ? null : old.Clock with { IsShown = showsClock };
        var noise = NoiseOf(new PreintegrationCovariance(old.Imu, path), old.ClockWalks);
        return new(old.NewestStep, interval, preintegration, old.Imu, noise, clock);
    }

    private ClockShift? ClockOver(ImuInterval interval)
    {
        if (clockOffset is null)
            return null;
        var before = memory.Clock.Trend ?? TrendFilter.Of(interval.Samples[0]);
        // One sample is too noisy a trend to start from.
        var isShown = ShowsClock && memory.Clock.Trend is not null;
        return new(before.TrendOf(imu), before.After(interval).TrendOf(imu), isShown, memory.Clock.Trial);
    }

    private Motion Predicted(ImuFactor factor, in Pose3 from)
    {
        var step = factor.NewestStep;
        var seconds = factor.Interval.Seconds;
        var stamped = factor.Preintegration.Delta;
        var delta = factor.Clock?.Apply(factor, stamped, clockOffset!.Value.Value[0]) ?? stamped;
        var (gained, moved) = InMap(delta, from.Rotation, seconds);
        var to = new Pose3(from.Position + seconds * velocity + moved, from.Rotation * delta.Rotation);
        Variable[] clock = factor.ClockWalks ? [clockOffset!.Value with { Key = KeyFamily.ClockOffsets[step] }] : [];
        var nextRobot = imu.Mount is { } mount ? to * mount.Inverse : to;
        return new(robot.Between(nextRobot), PredictionNoise)
        {
            ModelFactor = factor,
            Variables =
            [
                new(KeyFamily.Velocities[step], Value.Vector(velocity + gained)),
                new(KeyFamily.Biases[step], bias.ToValue()),
                .. clock,
            ],
        };
    }

    /// <summary>What a sum adds to the velocity and to the position, with gravity.</summary>
    private (Point3 Gained, Point3 Moved) InMap(in PreintegratedDelta delta, Rotation3 attitude, double seconds)
    {
        var fallen = new Point3(0, 0, imu.Gravity * seconds);
        return (attitude * delta.Velocity - fallen, attitude * delta.Position - seconds / 2 * fallen);
    }

    private static Noise NoiseOf(PreintegrationCovariance covariance, bool clockWalks) =>
        covariance.ToNoise(clockWalks ? Parameters.ClockWalk : null);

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
