using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Persistence;

/// <summary>Reads what <see cref="GraphEncoder"/> wrote. Every number comes back exactly.</summary>
internal sealed class GraphDecoder(StoredGraph graph, Space space)
{
    private readonly Noise[] noises = [.. graph.Noises.Select(noise => noise.Decode())];
    private readonly ObservationModel[] models = [.. graph.Models.Select(model => model.Decode(space))];
    private readonly KeyFamily[] families = [.. graph.Families.Select(Decode)];

    public Variable[] Variables() => [.. graph.Variables.Select(WithValue)];

    public Factor[] Factors() => [.. graph.Factors.Select(Decode)];

    public FactorId Decode(StoredFactorId id) => new(id.Number, KeyOf(id.Family, id.Key));

    public Key Decode(StoredVariable stored) => KeyOf(stored.Family, stored.Key);

    public Reweighting Decode(StoredReweighting change) => new(Decode(change.Id), noises[change.Noise]);

    public Variable WithValue(StoredVariable stored)
    {
        var key = Decode(stored);
        return new(key, key.Family.Manifold.ValueOf([.. stored.Value]));
    }

    private static KeyFamily Decode(StoredFamily family) => KeyFamily.Of(
        family.Name,
        Manifold.BuiltIn.FirstOrDefault(manifold => manifold.Name == family.Manifold)
            ?? throw new InvalidDataException($"a variable of kind {family.Manifold} is from a newer version of Rub"));

    private Key KeyOf(int family, int code)
    {
        if (family > 0)
            return families[family - 1][code];
        var index = code >>> 1;
        return int.IsEvenInteger(code) ? Key.Pose(space, index) : Key.Landmark(space, index);
    }

    private Factor Decode(StoredFactor stored)
    {
        var measurement = Measurement(stored);
        var factor = (stored.HasShare ? new InterpolatedFactor(measurement, stored.Share) : measurement)
            .WithOriginal(stored.Origin is { } origin ? Decode(origin) : null);
        if (stored.Motion)
            factor.MarkAsMotion();
        return factor;
    }

    private Factor Measurement(StoredFactor stored)
    {
        Key[] keys = [.. stored.Keys.Select((code, at) => KeyOf(stored.Families.ElementAtOrDefault(at), code))];
        if (stored.Kind == GraphEncoder.MarginalKind)
            return stored.Marginal.Decode(keys);
        var measured = stored.Measured;
        var noise = noises[stored.Noise];
        var label = stored.HasLabel ? stored.Label : null;
        if (stored.Kind == GraphEncoder.ImuKind)
            return stored.Leg.Decode(keys[^1].Index, noise);
        if (stored.Kind == GraphEncoder.GyroKind)
            return new GyroYawFactor(keys[^1].Index, measured[0], measured[1], noise);
        if (stored.Kind == GraphEncoder.WheelWalkKind)
            return new WheelScaleWalk(keys[^1].Index, noise);
        if (stored.Kind == GraphEncoder.WheelKind)
        {
            var counted = Value.FromArray(space.PoseKind, [.. measured.SkipLast(1)]);
            return WheelFactor.Restore(keys[^1].Index, counted, stored.Rest, measured[^1], noise);
        }
        if (stored.Kind == GraphEncoder.GaussMarkovKind)
            return new GaussMarkovFactor(keys[0], keys[1], measured[0], noise);
        if (stored.Kind == GraphEncoder.SightingKind)
        {
            var reading = new Point3(measured[0], measured.ElementAtOrDefault(1), measured.ElementAtOrDefault(2));
            return new LandmarkFactor(keys[0], keys[1], new(models[stored.Model], reading, noise) { Label = label });
        }
        var kind = FactorKind.All.FirstOrDefault(known => known.StoredAs == stored.Kind)
            ?? throw new InvalidDataException($"a factor of kind {stored.Kind} is from a newer version of Rub");
        var mount = stored.Mount.Count == 0 ? (Value?)null : keys[0].Family.Manifold.ValueOf([.. stored.Mount]);
        var value = kind.ValueOn(keys[0]).ValueOf([.. measured]);
        var factor = kind.Make(new(keys, value, noise, mount, label) { IsStationary = stored.Rest });
        return stored.HasStatedNoise && factor is PositionFactor fix
            ? fix.With(new(keys[1], noises[stored.StatedNoise]), noise)
            : factor;
    }
}
