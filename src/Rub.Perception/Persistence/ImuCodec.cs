using Google.Protobuf.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Perception.Persistence;

/// <summary>
/// Rigs and an IMU's factors, to and from the store. Each reads back exactly.
/// </summary>
internal static class ImuCodec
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
        Trends = { factor.Clock is { } clock ? NumbersOf(clock.AtStart, clock.AtEnd) : [] },
        ShowsClock = factor.Clock is { IsShown: true },
        ClockTrial = factor.Clock?.Trial ?? 0,
    };

    public static ImuFactor Decode(this StoredLeg stored, int step, Noise noise)
    {
        var interval = new ImuInterval(stored.Start, stored.End, SamplesOf(stored.Samples));
        var preintegration = new Preintegration(interval, new(PointOf(stored.Bias, 0), PointOf(stored.Bias, 3)));
        var clock = TrendsOf(stored.Trends) is [var start, var end]
            ? new ClockShift(start, end, stored.ShowsClock, stored.ClockTrial)
            : null;
        return new(step, interval, preintegration, stored.Imu.Decode(), noise, clock)
        {
            AssumedAttitude = stored.AssumedAttitude is [var x, var y, var z, var w]
                ? Rotation3.FromQuaternion(x, y, z, w)
                : null,
        };
    }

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

    public static IEnumerable<double> NumbersOf(params Point3[] points) =>
        points.SelectMany(point => (double[])[point.X, point.Y, point.Z]);

    public static IEnumerable<double> NumbersOf(ImmutableArray<ImuSample> samples) =>
        samples.SelectMany(sample => sample.ToArray());

    public static IEnumerable<double> NumbersOf(ImuTrend first, ImuTrend second) =>
        NumbersOf(
            first.Rate, first.Force, first.RateSlope, first.ForceSlope,
            second.Rate, second.Force, second.RateSlope, second.ForceSlope);

    public static ImuTrend[] TrendsOf(RepeatedField<double> numbers)
    {
        return numbers.Count == 0 ? [] : [From(0), From(12)];

        ImuTrend From(int at) =>
            new(PointOf(numbers, at), PointOf(numbers, at + 3), PointOf(numbers, at + 6), PointOf(numbers, at + 9));
    }

    public static ImmutableArray<ImuSample> SamplesOf(IEnumerable<double> numbers) =>
        [.. numbers.Chunk(ImuSample.Size).Select(row => ImuSample.Of(row))];

    public static Geodetic? GeodeticOf(RepeatedField<double> numbers) =>
        numbers is [var latitude, var longitude, var height] ? new(latitude, longitude, height) : null;

    public static Point3 PointOf(RepeatedField<double> numbers, int first) =>
        new(numbers[first], numbers[first + 1], numbers[first + 2]);
}
