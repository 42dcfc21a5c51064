using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>
/// One step of a robot in space whose IMU is its motion model. It finds its tilt at once, and its heading when it can.
/// </summary>
internal sealed class InertialStep
{
    // In seconds: blind factors regain their sight from shortly before the robot stirred,
    // and no further back than the second.
    private const double BeforeStirring = 3, LongestSighting = 120;

    // In rad/s, m/s² and m/s: what is known before any sample.
    // With a wider first, a robot that tumbles may fit coarse fixes best.
    private const double GyroBiasSigma = 0.05, AccelBiasSigma = 0.2, SpeedSigma = 50;

    // In rad/s: how well a steady gyro shows its bias, the sigma above which that is news,
    // and the most that a bias may be.
    private const double StillSigma = 0.003, UnknownBias = 0.01, LargestBias = 0.25;

    // In m/s²: a turn that would take less to keep the robot on its circle cannot be told from none.
    private const double MinCentripetal = 0.1;

    private readonly SlamState prepared;

    /// <param name="memory">With the step's samples taken.</param>
    /// <param name="planned">The action of the prediction that will be repaired, if there is one.</param>
    public InertialStep(
        Imu imu, ImuMemory memory, ImuInterval interval, Frame frame, SlamState prepared, Motion? planned)
    {
        this.prepared = prepared;
        var gainsGuide = !memory.IsAided && Guides(frame);
        var wasParked = memory.IsParked;
        var isParked = frame.Odometry is { IsStationary: true };
        Memory = memory = memory with { IsAided = memory.IsAided || gainsGuide, IsParked = isParked };
        Reseeding = prepared.Step == 0 ? Levelled(imu, interval) : FrameAlignment.None;
        var model = new InertialMotion(imu, memory, prepared, Reseeding);
        // A search costs several steps, so there is one a second.
        var isSearchDue = !memory.Stationary.IsSteady && double.Floor(interval.End) > double.Floor(interval.Start);
        if (!model.KnowsHeading && isSearchDue && new YawInitializer(prepared).ByImu() is { } turn)
        {
            Reseeding = new() { Turn = turn };
            model = new(imu, memory, prepared, Reseeding);
        }
        KnowsHeading = model.KnowsHeading;
        if (gainsGuide || Reseeding.FoundHeading)
            Blind =
                [.. ImuFactors.Latest(prepared, double.Min(LongestSighting, memory.Stationary.Moving + BeforeStirring))
                    .Where(held => held.Source is ImuFactor { AssumedAttitude: not null })];

        var wasPlanned =
            planned?.ModelFactor is ImuFactor leg && leg.Interval.IsSameAs(interval) && Reseeding.IsNone && !gainsGuide
            && isParked == wasParked;
        Motion = wasPlanned ? planned! : model.Over(interval);
        Stillness = memory is { Stationary.IsSteady: true, IsAided: false }
            ? NotTurning(imu, memory.Stationary, interval)
            : null;
    }

    public Motion Motion { get; }

    public ImuMemory Memory { get; }

    public bool KnowsHeading { get; }

    public FrameAlignment Reseeding { get; }

    /// <summary>Null on all steps but the one at which a robot is first seen not to turn.</summary>
    public Factor? Stillness { get; }

    /// <summary>The factors that <see cref="Sighted"/> replaces.</summary>
    public ImmutableArray<LinearFactor> Blind { get; } = [];

    public IEnumerable<Factor> Sighted => Blind.Select(held =>
        InertialMotion.Sighted(
            (ImuFactor)held.Source, ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[prepared.Step]))));

    /// <summary>The first velocity and bias, with their priors.</summary>
    public static Frame First(Frame frame)
    {
        Variable velocity = new(KeyFamily.Velocities[0], Value.Vector(default(Point3))),
            bias = new(KeyFamily.Biases[0], default(ImuBias).ToValue());
        var biasNoise = Noise.FromSigmas(
            GyroBiasSigma, GyroBiasSigma, GyroBiasSigma, AccelBiasSigma, AccelBiasSigma, AccelBiasSigma);
        return frame with
        {
            Variables = [velocity, bias, .. frame.Variables],
            Factors = frame.Factors.AddRange(
                new PriorFactor(velocity.Key, velocity.Value, Noise.Isotropic(3, SpeedSigma)),
                new PriorFactor(bias.Key, bias.Value, biasNoise)),
        };
    }

    /// <summary>What is known of a gyro's bias about one axis before any sample.</summary>
    public static PriorFactor FirstTurnBias(Key key) => new(key, Value.Vector(0), Noise.FromSigmas(GyroBiasSigma));

    private static bool Guides(Frame frame) => frame.Odometry is not null || frame.Image is not null
        || frame.Sightings.Any(seen => seen.Observation.Model is not RangeModel)
        || frame.Factors.Any(factor => factor is RelativePoseFactor);

    /// <summary>
    /// Fixes cannot tell a steady robot its gyro's bias about the vertical, and left free, that runs away: a robot that
    /// spins fits the noise better. So a steady gyro is taken to read its bias.
    /// The loss gives way if the robot was on a turntable after all.
    /// </summary>
    private PriorFactor? NotTurning(Imu imu, StationaryDetector steadiness, ImuInterval interval)
    {
        var rate = steadiness.Usual.Gyro;
        var up = imu.PoseOn(prepared.Pose.AsPose3()).Rotation.Up;
        var bias = Motion.Variables[1];
        var velocity = prepared.Belief.Estimate(KeyFamily.Velocities[prepared.Step]).Position;
        var centripetal = velocity.Length * double.Abs(rate.Dot(up));
        var isCircling =
            centripetal > MinCentripetal
            && (Motion.Variables[0].Value.Position - velocity).Length > centripetal * interval.Seconds / 2;
        if (isCircling || rate.Length > LargestBias
            || YawUncertainty.VarianceAlong(
                [up.X, up.Y, up.Z], prepared.Belief.Covariance(KeyFamily.Biases[prepared.Step]))
                < UnknownBias * UnknownBias)
            return null;
        var information = new double[36];
        (1 / (StillSigma * StillSigma) * Matrix3.Outer(up)).CopyTo(information, 6);
        return new(
            bias.Key,
            new ImuBias(rate, default).ToValue(),
            Noise.FromInformation(information).WithLoss(Loss.Of(LossKind.Cauchy)));
    }

    private FrameAlignment Levelled(Imu imu, ImuInterval interval)
    {
        if (FrameAlignment.FirstPriorOf(prepared) is not { } first || !FrameAlignment.HasNoTilt(first.Source))
            return FrameAlignment.None;
        var (position, attitude) = imu.PoseOn(prepared.Pose.AsPose3());
        var tilt = Rotation3.Levelling(attitude * MeanReadings.Of(interval.Samples).Accel);
        return new() { Levelling = new(position - tilt * position, tilt) };
    }
}
