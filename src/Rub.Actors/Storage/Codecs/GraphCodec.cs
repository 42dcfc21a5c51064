using Google.Protobuf.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using FactorKind = Rub.Actors.Storage.Codecs.StoredFactor.Types.Kind;

namespace Rub.Actors.Storage.Codecs;

/// <summary>Variables and factors to and from the store. A noise or a model that many factors share is stored once.</summary>
internal static class GraphCodec
{
    /// <exception cref="ArgumentException">A factor is of a user's own type.</exception>
    public static StoredGraph Encode(IEnumerable<Variable> variables, IEnumerable<Factor> factors)
    {
        var graph = new StoredGraph();
        foreach (var (key, value) in variables)
            graph.Variables.Add(new StoredVariable { Key = Encode(key), Value = { value.ToArray() } });
        var noises = new Dictionary<Noise, int>(SameNoise.Instance);
        var models = new Dictionary<ObservationModel, int>();
        foreach (var factor in factors)
        {
            var (kind, measured) = Measurement(factor);
            var stored = new StoredFactor { Kind = kind, Measured = { measured } };
            foreach (var key in factor.Keys)
                stored.Keys.Add(Encode(key));
            stored.Noise = Place(factor.Noise, noises, graph.Noises, SensorCodec.Encode);
            if (factor is LandmarkFactor sighting)
                stored.Model = Place(sighting.Observation.Model, models, graph.Models, SensorCodec.Encode);
            graph.Factors.Add(stored);
        }
        return graph;
    }

    public static (Variable[] Variables, Factor[] Factors) Decode(this StoredGraph graph, Space space)
    {
        Noise[] noises = [.. graph.Noises.Select(noise => noise.Decode())];
        ObservationModel[] models = [.. graph.Models.Select(model => model.Decode(space))];
        return ([.. graph.Variables.Select(VariableOf)], [.. graph.Factors.Select(FactorOf)]);

        Key KeyOf(int code) => code % 2 == 0 ? Key.Pose(space, code / 2) : Key.Landmark(space, code / 2);

        Variable VariableOf(StoredVariable stored) =>
            new(KeyOf(stored.Key), Value.FromArray(KeyOf(stored.Key).Kind, [.. stored.Value]));

        Factor FactorOf(StoredFactor stored)
        {
            var (first, last, noise) = (KeyOf(stored.Keys[0]), KeyOf(stored.Keys[^1]), noises[stored.Noise]);
            double[] measured = [.. stored.Measured];
            return stored.Kind switch
            {
                FactorKind.RelativePose => new RelativePoseFactor(first, last, Value.FromArray(first.Kind, measured), noise),
                FactorKind.Landmark => new LandmarkFactor(
                    first, last, new(models[stored.Model], new(measured[0], measured[1], measured.ElementAtOrDefault(2)), noise)),
                FactorKind.Prior => new PriorFactor(first, Value.FromArray(first.Kind, measured), noise),
                FactorKind.Position => new PositionFactor(first, Value.FromArray(space.PointKind, measured), noise),
                _ => throw new InvalidDataException($"a factor of kind {stored.Kind} is from a newer version of Rub"),
            };
        }
    }

    private static int Encode(Key key) => 2 * key.Index + (key.IsPose ? 0 : 1);

    private static (FactorKind Kind, double[] Measured) Measurement(Factor factor) => factor switch
    {
        RelativePoseFactor link => (FactorKind.RelativePose, link.Measured.ToArray()),
        LandmarkFactor { Observation: var (model, (x, y, z), _) } =>
            (FactorKind.Landmark, model.Dimension == 2 ? [x, y] : [x, y, z]),
        PriorFactor prior => (FactorKind.Prior, prior.Measured.ToArray()),
        PositionFactor position => (FactorKind.Position, position.Measured.ToArray()),
        _ => throw new ArgumentException(
            $"a {factor.GetType().Name} cannot be stored: a robot with factors of its own kinds must run in memory"),
    };

    private static int Place<T, TStored>(T item, Dictionary<T, int> places, RepeatedField<TStored> table, Func<T, TStored> encode)
        where T : notnull
    {
        if (places.TryGetValue(item, out var place))
            return place;
        table.Add(encode(item));
        return places[item] = places.Count;
    }

    private sealed class SameNoise : IEqualityComparer<Noise>
    {
        public static SameNoise Instance { get; } = new();

        public bool Equals(Noise? x, Noise? y) => x!.IsSameAs(y!);

        public int GetHashCode(Noise noise) => noise.Information.Aggregate(0, HashCode.Combine);
    }
}
