using Google.Protobuf.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.FrontEnds.Navigation;

namespace Rub.Actors.Storage.Codecs;

/// <summary>
/// Rigs, an IMU's factors and what navigation remembers, to and from the store. Each reads back exactly.
/// </summary>
internal static class NavigationCodec
{
    public static StoredRig Encode(this Rig rig) => new()
    {
        Imu = rig.Imu?.Encode(),
        Datum = { rig.Datum?.ToArray() ?? [] },
        Beacons =
        {
            rig.Beacons.OrderBy(beacon => beacon.Key, StringComparer.Ordinal)
                .Select(beacon => new StoredBeacon { Id = beacon.Key, Position = { NumbersOf(beacon.Value) } }),
        },
    };

    public static Rig Decode(this StoredRig stored) => new()
    {
        Imu = stored.Imu?.Decode(),
        Datum = GeodeticOf(stored.Datum),
        Beacons = stored.Beacons.ToImmutableDictionary(beacon => beacon.Id, beacon => PointOf(beacon.Position, 0)),
    };

    public static StoredLeg Encode(this ImuFactor factor) => new()
    {
        Start = factor.Interval.Start,
        End = factor.Interval.End,
        Samples = { NumbersOf(factor.Interval.Samples) },
        Bias = { NumbersOf(factor.Preintegration.Bias.Gyro, factor.Preintegration.Bias.Accel) },
        Imu = factor.Imu.Encode(),
        AssumedAttitude = { factor.AssumedAttitude is { } attitude ? ((Value)attitude).ToArray() : [] },
    };

    public static ImuFactor Decode(this StoredLeg stored, int step, Noise noise)
    {
        var interval = new ImuInterval(stored.Start, stored.End, SamplesOf(stored.Samples));
        var preintegration = new Preintegration(interval, new(PointOf(stored.Bias, 0), PointOf(stored.Bias, 3)));
        return new(step, interval, preintegration, stored.Imu.Decode(), noise)
        {
            AssumedAttitude = stored.AssumedAttitude is [var x, var y, var z, var w]
                ? Rotation3.FromQuaternion(x, y, z, w)
                : null,
        };
    }

    /// <returns>Null if nothing has changed but the steps' times.</returns>
    public static StoredNavigation? Change(NavigationFrontEnd before, NavigationFrontEnd after)
    {
        if (before with { Times = after.Times } == after)
            return null;
        var memory = after.Memory;
        var (recent, usual, observed, quiet, moving) = memory.Stationary;
        return new()
        {
            Datum = { after.Datum?.ToArray() ?? [] },
            Adrift = after.IsAdrift,
            LacksHeading = after.LacksHeading,
            Pending = { NumbersOf(memory.Pending) },
            Gap = memory.Gap,
            StepsWithGaps = memory.StepsWithGaps,
            Guided = memory.IsAided,
            Parked = memory.IsParked,
            Steadiness = { NumbersOf(recent.Gyro, recent.Accel, usual.Gyro, usual.Accel), observed, quiet, moving },
            Up = { NumbersOf(memory.Up) },
            TurnBias = memory.TurnBias,
        };
    }

    public static NavigationFrontEnd Apply(NavigationFrontEnd before, StoredNavigation? stored) =>
        stored is null ? before : before with
        {
            Datum = GeodeticOf(stored.Datum),
            IsAdrift = stored.Adrift,
            LacksHeading = stored.LacksHeading,
            Memory = new()
            {
                Pending = SamplesOf(stored.Pending),
                Gap = stored.Gap,
                StepsWithGaps = stored.StepsWithGaps,
                IsAided = stored.Guided,
                IsParked = stored.Parked,
                Stationary = DetectorOf(stored.Steadiness),
                Up = PointOf(stored.Up, 0),
                TurnBias = stored.TurnBias,
            },
        };

    /// <summary>With the time of a step, if its receipt has one.</summary>
    public static NavigationFrontEnd WithTimeOf(this NavigationFrontEnd navigation, int step, Receipt receipt) =>
        receipt.HasTime ? navigation with { Times = navigation.Times.With(step, receipt.Time) } : navigation;

    private static StoredImu Encode(this Imu imu) => new()
    {
        GyroNoise = imu.GyroNoise,
        AccelNoise = imu.AccelNoise,
        GyroWalk = imu.GyroWalk,
        AccelWalk = imu.AccelWalk,
        Gravity = imu.Gravity,
        Mount = { imu.Mount is { } mount ? ((Value)mount).ToArray() : [] },
    };

    private static Imu Decode(this StoredImu stored) => new()
    {
        GyroNoise = stored.GyroNoise,
        AccelNoise = stored.AccelNoise,
        GyroWalk = stored.GyroWalk,
        AccelWalk = stored.AccelWalk,
        Gravity = stored.Gravity,
        Mount = stored.Mount.Count == 0 ? null : Value.FromArray(ValueKind.Pose3, [.. stored.Mount]).AsPose3(),
    };

    private static StationaryDetector DetectorOf(RepeatedField<double> numbers) => new(
        new(PointOf(numbers, 0), PointOf(numbers, 3)), new(PointOf(numbers, 6), PointOf(numbers, 9)),
        numbers[12], numbers[13], numbers[14]);

    private static IEnumerable<double> NumbersOf(params Point3[] points) =>
        points.SelectMany(point => (double[])[point.X, point.Y, point.Z]);

    private static IEnumerable<double> NumbersOf(ImmutableArray<ImuSample> samples) =>
        samples.SelectMany(sample => sample.ToArray());

    private static ImmutableArray<ImuSample> SamplesOf(IEnumerable<double> numbers) =>
        [.. numbers.Chunk(ImuSample.Size).Select(row => ImuSample.Of(row))];

    private static Geodetic? GeodeticOf(RepeatedField<double> numbers) =>
        numbers is [var latitude, var longitude, var height] ? new(latitude, longitude, height) : null;

    private static Point3 PointOf(RepeatedField<double> numbers, int first) =>
        new(numbers[first], numbers[first + 1], numbers[first + 2]);
}
