using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Persistence;

/// <summary>Noises, losses and observation models to and from the store. Each reads back exactly.</summary>
internal static class SensorCodec
{
    public static StoredNoise Encode(this Noise noise)
    {
        var size = noise.Dimension;
        var information = noise.Information;
        var stored = new StoredNoise { Loss = noise.Loss?.Encode(), SigmasPerMetre = { noise.SigmasPerMetre } };
        if (!noise.IsDiagonal)
            stored.Triangle.Add(UpperTriangle.Of(size, (i, j) => information[i * size + j]));
        else
            stored.Diagonal.Add(information.Where((_, at) => at % (size + 1) == 0));
        return stored;
    }

    public static Noise Decode(this StoredNoise stored)
    {
        var size = stored.Diagonal.Count + UpperTriangle.Size(stored.Triangle);
        var information = new double[size * size];
        for (var i = 0; i < size; i++)
            for (var j = 0; j < size; j++)
                if (stored.Triangle.Count > 0)
                    information[i * size + j] = UpperTriangle.Entry(stored.Triangle, i, j);
                else if (i == j)
                    information[i * size + j] = stored.Diagonal[i];
        var noise = Noise.FromInformation(information).WithLoss(stored.Loss?.Decode());
        return stored.SigmasPerMetre.Count == 0 ? noise : noise.WithSigmasPerMetre([.. stored.SigmasPerMetre]);
    }

    public static StoredLoss Encode(this Loss loss)
    {
        // The stored format knows the gated loss by its older name.
        var kind = loss.Kind == LossKind.Gated ? "graduated" : loss.Kind.ToString().ToLowerInvariant();
        return new() { Kind = kind, Threshold = loss.Threshold, Leniency = loss.Leniency == 1 ? 0 : loss.Leniency };
    }

    public static Loss Decode(this StoredLoss stored) =>
        new(Enum.Parse<LossKind>(stored.Kind, ignoreCase: true), stored.Threshold)
        {
            Leniency = stored.Leniency > 0 ? stored.Leniency : 1,
        };

    public static StoredModel Encode(this ObservationModel model)
    {
        StoredModel stored = model switch
        {
            PointModel => new(),
            RangeBearingModel => new() { Kind = StoredModel.Types.Kind.RangeBearing },
            RangeModel => new() { Kind = StoredModel.Types.Kind.Range },
            CameraModel(var fx, var fy, var cx, var cy, var skew, var baseline) =>
                new() { Kind = StoredModel.Types.Kind.Camera, Parameters = { fx, fy, cx, cy, skew, baseline } },
            _ => throw new ArgumentException($"the store has no format for a {model.GetType().Name}"),
        };
        if (model.SensorPose is { } mount)
            stored.Mount.Add(((Value)mount).ToArray());
        return stored;
    }

    public static ObservationModel Decode(this StoredModel stored, Space space)
    {
        ObservationModel model = (stored.Kind, stored.Parameters) switch
        {
            (StoredModel.Types.Kind.Point, []) => space == Space.Planar ? PointModel.Planar : PointModel.Spatial,
            (StoredModel.Types.Kind.Point, var mount) => PointModel.Mounted(PoseOf(mount)),
            (StoredModel.Types.Kind.RangeBearing, _) => RangeBearingModel.Instance,
            (StoredModel.Types.Kind.Range, _) => RangeModel.In(space),
            (StoredModel.Types.Kind.Camera, [var fx, var fy, var cx, var cy, var skew, var baseline]) =>
                new CameraModel(fx, fy, cx, cy, skew, baseline),
            _ => throw new InvalidDataException($"a sensor of kind {stored.Kind} is from a newer version of Rub"),
        };
        return stored.Mount.Count == 0 ? model : model.MountedAt(PoseOf(stored.Mount));
    }

    private static Pose3 PoseOf(IEnumerable<double> numbers) =>
        Value.FromArray(ValueKind.Pose3, [.. numbers]).AsPose3();
}
