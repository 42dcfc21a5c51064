using Google.Protobuf.Collections;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.FrontEnds.Navigation;

namespace Rub.Actors.Wire;

/// <summary>A new robot's IMU, datum and beacons, and a request's IMU samples, checked; and the inverse.</summary>
internal static class RigCodec
{
    /// <returns>Null if the body has none of them.</returns>
    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static Rig? Decode(CreateBody body, FleetSettings limits) =>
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

    public static Vector? Encode(Geodetic? place) => place is { } known ? Vector.Of(known.ToArray()) : null;

    public static Rows? Encode(ImmutableArray<ImuSample> samples) =>
        samples.IsEmpty ? null : new() { Items = { samples.Select(sample => Vector.Of(sample.ToArray())) } };

    /// <exception cref="ProblemException">It is no place, or none near the datum.</exception>
    public static Geodetic DecodeGeodetic(Vector? vector, Field field, Geodetic? datum)
    {
        var numbers = field.Numbers(vector, 3);
        var place = new Geodetic(numbers[0], numbers[1], numbers[2]);
        return Fixes.FaultOf(place, datum) is { } fault ? throw field.Refuse($"cannot be used: {fault}") : place;
    }

    /// <exception cref="ProblemException">A sample cannot be used, or the robot has no IMU.</exception>
    public static ImmutableArray<ImuSample> Samples(Rows? rows, Rig? rig)
    {
        if (rows is null)
            return [];
        var field = Field.Body["imu"];
        field.Forbid(rig?.Imu is null, "is for a robot that was created with imu");
        field.Forbid(rows.Count > Limits.ImuSamples, $"has {rows.Count} samples; the limit is {Limits.ImuSamples}");
        return [.. rows.Select((row, at) => row.Count == ImuSample.Size && ImuSample.Of([.. row.Items]) is var sample
            ? ImuFaults.Of(sample) is { } fault ? throw field[at].Refuse(fault) : sample
            : throw field[at].Refuse($"must be [time, gx, gy, gz, ax, ay, az], not {row.Count} numbers"))];
    }

    private static Imu Decode(ImuBody body, Field field)
    {
        var usual = new Imu();
        return new()
        {
            GyroNoise = body.HasGyroNoise ? Density("gyroNoise", body.GyroNoise) : usual.GyroNoise,
            AccelNoise = body.HasAccelNoise ? Density("accelNoise", body.AccelNoise) : usual.AccelNoise,
            GyroWalk = body.HasGyroWalk ? Density("gyroWalk", body.GyroWalk) : usual.GyroWalk,
            AccelWalk = body.HasAccelWalk ? Density("accelWalk", body.AccelWalk) : usual.AccelWalk,
            Gravity = body.HasGravity ? Density("gravity", body.Gravity) : usual.Gravity,
            Mount = body.Mount is { } mount
                ? field["mount"].Value(mount, mount.Count == 3 ? ValueKind.Pose2 : ValueKind.Pose3).ToPose3()
                : null,
        };

        double Density(string name, double value) => field[name].Number(value, Imu.MinDensity, Imu.MaxDensity);
    }

    private static ImmutableDictionary<string, Point3> Beacons(
        RepeatedField<BeaconBody> bodies, Field list, FleetSettings limits)
    {
        list.Forbid(
            bodies.Count > limits.MaxObservations,
            $"has {bodies.Count} entries; the limit is {limits.MaxObservations}");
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
