using Google.Protobuf.Collections;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.Wire;

/// <summary>A new robot's IMU, datum and beacons, and a request's IMU samples, checked; and the inverse.</summary>
internal static class RigCodec
{
    /// <returns>Null if the body has none of them.</returns>
    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static Rig? Decode(CreateBody body, BodyLimits limits) =>
        body is { Imu: null, Datum: null, Beacons.Count: 0 } ? null : new()
        {
            Imu = body.Imu is null ? null : Decode(body.Imu, Field.Body["imu"]),
            Datum = body.Datum is null ? null : DecodeGeodetic(body.Datum, Field.Body["datum"], null),
            Beacons = Beacons(body.Beacons, Field.Body["beacons"], limits),
        };

    public static void Encode(Rig rig, CreateBody body)
    {
        body.Datum = Encode(rig.Datum);
        body.Beacons.Add(rig.Beacons.OrderBy(beacon => beacon.Key, StringComparer.Ordinal)
            .Select(beacon => new BeaconBody { Id = new() { Text = beacon.Key }, Position = Vector.Of(beacon.Value) }));
        body.Imu = rig.Imu is not { } imu ? null : new()
        {
            GyroNoise = imu.GyroNoise,
            AccelNoise = imu.AccelNoise,
            GyroWalk = imu.GyroWalk,
            AccelWalk = imu.AccelWalk,
            Gravity = imu.Gravity,
            Mount = imu.Mount is { } mount ? Vector.Of(mount) : null,
        };
    }

    public static Vector? Encode(Geodetic? position) => position is { } known ? Vector.Of(known.ToArray()) : null;

    public static Rows? Encode(ImmutableArray<ImuSample> samples) =>
        samples.IsEmpty ? null : new() { Items = { samples.Select(sample => Vector.Of(sample.ToArray())) } };

    /// <exception cref="ProblemException">It is no position on Earth, or none near the datum.</exception>
    public static Geodetic DecodeGeodetic(Vector? vector, Field field, Geodetic? datum)
    {
        var numbers = field.Numbers(vector, 3);
        var position = new Geodetic(numbers[0], numbers[1], numbers[2]);
        return FixGeometry.FaultOf(position, datum) is { } fault
            ? throw field.Refuse($"cannot be used: {fault}")
            : position;
    }

    /// <summary><see cref="DecodeGeodetic"/> for a fix, which may leave its height out.</summary>
    public static Geodetic DecodeFix(Vector? vector, Field field, Geodetic? datum) =>
        vector?.Items is [var latitude, var longitude]
            ? DecodeGeodetic(Vector.Of([latitude, longitude, 0]), field, datum) with { Height = double.NaN }
            : DecodeGeodetic(vector, field, datum);

    /// <exception cref="ProblemException">A sample cannot be used, or the robot has no IMU.</exception>
    public static ImmutableArray<ImuSample> Samples(Rows? rows, Rig? rig)
    {
        if (rows is null)
            return [];
        var field = Field.Body["imu"];
        field.Forbid(rig?.Imu is null, "is for a robot that was created with imu");
        field.Forbid(rows.Count > Limits.ImuSamples, $"has {rows.Count} samples; the limit is {Limits.ImuSamples}");
        return [.. rows.Select((row, at) => Sample(row, field[at]))];
    }

    private static ImuSample Sample(Vector row, Field field)
    {
        if (row.Count != ImuSample.Size)
            throw field.Refuse($"must be [time, gx, gy, gz, ax, ay, az], not {row.Count} numbers");
        var sample = ImuSample.Of([.. row.Items]);
        if (ImuFaults.Of(sample) is { } fault)
            throw field.Refuse(fault);
        return sample;
    }

    private static Imu Decode(ImuBody body, Field field)
    {
        var defaults = new Imu();
        return new()
        {
            GyroNoise = body.HasGyroNoise ? Density("gyroNoise", body.GyroNoise) : defaults.GyroNoise,
            AccelNoise = body.HasAccelNoise ? Density("accelNoise", body.AccelNoise) : defaults.AccelNoise,
            GyroWalk = body.HasGyroWalk ? Density("gyroWalk", body.GyroWalk) : defaults.GyroWalk,
            AccelWalk = body.HasAccelWalk ? Density("accelWalk", body.AccelWalk) : defaults.AccelWalk,
            Gravity = body.HasGravity ? Density("gravity", body.Gravity) : defaults.Gravity,
            Mount = body.Mount is null ? null : Mount(body.Mount, field["mount"]),
        };

        double Density(string name, double value) => field[name].Number(value, Imu.MinDensity, Imu.MaxDensity);
    }

    private static Pose3 Mount(Vector numbers, Field field) =>
        field.Value(numbers, numbers.Count == 3 ? ValueKind.Pose2 : ValueKind.Pose3).ToPose3();

    private static ImmutableDictionary<string, Point3> Beacons(
        RepeatedField<BeaconBody> bodies, Field list, BodyLimits limits)
    {
        list.LimitCount(bodies.Count, limits.MaxObservations);
        var beacons = ImmutableDictionary.CreateBuilder<string, Point3>();
        foreach (var (at, body) in bodies.Index())
        {
            var field = list[at];
            var kind = body.Position?.Count == 2 ? ValueKind.Point2 : ValueKind.Point3;
            var id = field["id"].Id((body.Id ?? throw field["id"].Missing()).Text);
            field["id"].Forbid(GeneratedIds.Contains(id), "has the form of Rub's own ids; choose another");
            field["id"].Forbid(
                !beacons.TryAdd(id, field["position"].Value(body.Position, kind).Position),
                $"names '{id}' a second time");
        }
        return beacons.ToImmutable();
    }
}
