using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>One step of a robot in space whose IMU is its motion model. It finds its tilt at once, and its heading when it can.</summary>
internal sealed class InertialStep
{
    // In seconds: blind factors regain their sight from shortly before the robot stirred, and no further back than the second.
    private const double BeforeStirring = 3, LongestSighting = 120;

    // In rad/s, m/s² and m/s: what is known before any sample.
    private const double GyroBiasSigma = 0.1, AccelBiasSigma = 0.2, SpeedSigma = 50;

    private readonly SlamState prepared;

    /// <param name="memory">With the step's samples taken.</param>
    /// <param name="planned">The action of the prediction that will be repaired, if there is one.</param>
    public InertialStep(Imu imu, ImuMemory memory, ImuInterval interval, Frame frame, SlamState prepared, Motion? planned)
    {
        this.prepared = prepared;
        var gainsGuide = !memory.IsGuided && Guides(frame);
        memory = gainsGuide ? memory with { IsGuided = true } : memory;
        Reseeding = prepared.Step == 0 ? Levelled(imu, interval) : Reseeding.None;
        var model = new InertialMotion(imu, memory, prepared, Reseeding);
        // A search costs several steps, so there is one a second.
        var isSearchDue = !memory.Stirring.IsQuiet && double.Floor(interval.End) > double.Floor(interval.Start);
        if (!model.KnowsHeading && isSearchDue && HeadingFinder.Find(prepared) is { } turn)
        {
            Reseeding = new() { Turn = turn };
            model = new(imu, memory, prepared, Reseeding);
        }
        if (gainsGuide || Reseeding.FoundHeading)
            Blind = [.. HeadingFinder.Legs(prepared, double.Min(LongestSighting, interval.Start - memory.Stirring.Since + BeforeStirring ?? LongestSighting))
                .Where(held => held.Source is InertialFactor { AssumedAttitude: not null })];

        var wasPlanned = planned?.Modelled is InertialFactor leg && leg.Interval.IsSameAs(interval) && Reseeding.IsNone && !gainsGuide;
        Motion = wasPlanned ? planned! : model.Over(interval);
        Memory = memory with { Stirring = model.StirringAfter(Motion) };
    }

    public Motion Motion { get; }

    public ImuMemory Memory { get; }

    public Reseeding Reseeding { get; }

    /// <summary>The factors that <see cref="Sighted"/> replaces.</summary>
    public ImmutableArray<LinearFactor> Blind { get; } = [];

    public IEnumerable<Factor> Sighted => Blind.Select(held =>
        InertialMotion.Sighted((InertialFactor)held.Source, ImuBias.Of(prepared.Belief.Estimate(KeyFamily.Biases[prepared.Step]))));

    /// <summary>The first velocity and bias, with their priors.</summary>
    public static Frame First(Frame frame)
    {
        Variable velocity = new(KeyFamily.Velocities[0], Value.Vector(default(Point3))), bias = new(KeyFamily.Biases[0], default(ImuBias).ToValue());
        var biasNoise = Noise.FromSigmas(GyroBiasSigma, GyroBiasSigma, GyroBiasSigma, AccelBiasSigma, AccelBiasSigma, AccelBiasSigma);
        return frame with
        {
            Variables = [velocity, bias, .. frame.Variables],
            Factors = frame.Factors.AddRange(
                new PriorFactor(velocity.Key, velocity.Value, Noise.Isotropic(3, SpeedSigma)), new PriorFactor(bias.Key, bias.Value, biasNoise)),
        };
    }

    /// <summary>What is known of a gyro's bias about one axis before any sample.</summary>
    public static PriorFactor FirstTurnBias(Key key) => new(key, Value.Vector(0), Noise.FromSigmas(GyroBiasSigma));

    private static bool Guides(Frame frame) => frame.Odometry is not null || frame.Image is not null
        || frame.Sightings.Any(seen => seen.Observation.Model is not RangeModel) || frame.Factors.Any(factor => factor is RelativePoseFactor);

    private Reseeding Levelled(Imu imu, ImuInterval interval)
    {
        if (Reseeding.FirstPriorOf(prepared) is not { } first || !Reseeding.HasNoTilt(first.Source))
            return Reseeding.None;
        var (position, attitude) = imu.PoseOn(prepared.Pose.AsPose3());
        var tilt = Rotation3.Levelling(attitude * ImuFaults.MeanForce(interval.Samples));
        return new() { Levelling = new(position - tilt * position, tilt) };
    }
}
