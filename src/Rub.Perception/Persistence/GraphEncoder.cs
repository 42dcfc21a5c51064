using Google.Protobuf.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference.Reduction;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Persistence;

/// <summary>
/// Writes variables and factors for the store. A noise, a model or a family that many share is stored once.
/// </summary>
internal sealed class GraphEncoder
{
    public const int SightingKind = 1, MarginalKind = 4, ImuKind = 5, GyroKind = 6;
    public const int WheelKind = 60, WheelWalkKind = 61;
    public const int GaussMarkovKind = 70;

    private readonly Dictionary<Noise, int> noises = new(SameNoise.Instance);
    private readonly Dictionary<ObservationModel, int> models = [];
    private readonly Dictionary<KeyFamily, int> families = [];

    public StoredGraph Graph { get; } = new();

    public static StoredGraph Encode(IEnumerable<Factor> factors)
    {
        var encoder = new GraphEncoder();
        foreach (var factor in factors)
            encoder.Add(factor);
        return encoder.Graph;
    }

    /// <exception cref="ArgumentException">The manifold is a user's own.</exception>
    public void Add(Variable variable) => Graph.Variables.Add(Encode(variable));

    /// <inheritdoc cref="Add(Variable)"/>
    public StoredVariable Encode(Variable variable)
    {
        var stored = EncodeKey(variable.Key);
        stored.Value.Add(variable.Value.ToArray());
        return stored;
    }

    /// <exception cref="ArgumentException">The factor is of a user's own type.</exception>
    public StoredFactor Add(Factor factor)
    {
        var stored = Encode(factor);
        Graph.Factors.Add(stored);
        return stored;
    }

    /// <summary>A variable without a value.</summary>
    public StoredVariable EncodeKey(Key variable)
    {
        var (family, key) = Encode(variable);
        return new() { Family = family, Key = key };
    }

    public StoredFactorId Encode(FactorId id)
    {
        var (family, key) = Encode(id.Variable);
        return new() { Number = id.Number, Family = family, Key = key };
    }

    public StoredReweighting Encode(Reweighting change) =>
        new() { Id = Encode(change.Id), Noise = IndexOf(change.Noise) };

    public int IndexOf(Noise noise) => Intern(noise, noises, Graph.Noises, SensorCodec.Encode);

    private static StoredFamily Encode(KeyFamily family) => Manifold.BuiltIn.Contains(family.Manifold)
        ? new() { Name = family.Name, Manifold = family.Manifold.Name }
        : throw new ArgumentException(
            $"a {family.Manifold} cannot be stored: a robot with manifolds of its own must run in memory");

    private static int Intern<T, TStored>(
        T item, Dictionary<T, int> indices, RepeatedField<TStored> table, Func<T, TStored> encode)
        where T : notnull
    {
        if (indices.TryGetValue(item, out var index))
            return index;
        table.Add(encode(item));
        index = indices.Count;
        indices.Add(item, index);
        return index;
    }

    private (int Family, int Key) Encode(Key key)
    {
        // From 2³⁰ on, the index reaches into the sign bit.
        if (key.IsPose)
            return (0, key.Index << 1);
        if (key.IsLandmark)
            return (0, key.Index << 1 | 1);
        return (1 + Intern(key.Family, families, Graph.Families, Encode), key.Index);
    }

    private StoredFactor Encode(Factor factor)
    {
        var measurement = InterpolatedFactor.Unwrapped(factor);
        var stored = Measurement(measurement);
        if (factor is InterpolatedFactor interpolated)
            stored.Share = interpolated.Fraction;
        stored.Noise = factor is MarginalFactor ? 0 : IndexOf(factor.Noise);
        foreach (var key in measurement.Keys)
            stored.Keys.Add(Encode(key).Key);
        if (factor.Keys.Any(key => Encode(key).Family != 0))
            stored.Families.Add(measurement.Keys.Select(key => Encode(key).Family));
        if (factor.Label is { } label)
            stored.Label = label;
        if (measurement is PositionFactor { Bias: { } bias })
            stored.StatedNoise = IndexOf(bias.Stated);
        stored.Motion = factor.IsMotion;
        stored.Rest = WheelFactor.OdometryOf(factor) is { IsStationary: true };
        stored.Origin = factor.Original is { } origin ? Encode(origin) : null;
        return stored;
    }

    private StoredFactor Measurement(Factor factor) => factor switch
    {
        MarginalFactor marginal => new() { Kind = MarginalKind, Marginal = marginal.Encode() },
        ImuFactor imu => new() { Kind = ImuKind, Leg = imu.Encode() },
        GyroYawFactor gyro => new() { Kind = GyroKind, Measured = { gyro.YawChange, gyro.Seconds } },
        WheelFactor wheels =>
            new() { Kind = WheelKind, Measured = { wheels.Odometry.Measured.ToArray(), wheels.Turn } },
        WheelScaleWalk => new() { Kind = WheelWalkKind },
        GaussMarkovFactor process => new() { Kind = GaussMarkovKind, Measured = { process.Persistence } },
        LandmarkFactor { Observation: var (model, (x, y, z), _) } => new()
        {
            Kind = SightingKind,
            Measured = { new[] { x, y, z }[..model.Dimension] },
            Model = Intern(model, models, Graph.Models, SensorCodec.Encode),
        },
        IValueMeasurement measurement when FactorKind.Of(factor) is { } kind =>
            new()
            {
                Kind = kind.StoredAs,
                Measured = { measurement.Measured.ToArray() },
                Mount = { measurement.Mount?.ToArray() ?? [] },
            },
        _ => throw new ArgumentException(
            $"a {factor.GetType().Name} cannot be stored: a robot with factors of its own kinds must run in memory"),
    };

    private sealed class SameNoise : IEqualityComparer<Noise>
    {
        public static SameNoise Instance { get; } = new();

        public bool Equals(Noise? x, Noise? y) => x!.IsSameAs(y!);

        public int GetHashCode(Noise noise) => noise.Information.Aggregate(0, HashCode.Combine);
    }
}
