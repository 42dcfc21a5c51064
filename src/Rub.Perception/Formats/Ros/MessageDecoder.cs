using System.Runtime.InteropServices;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Mapping;

namespace Rub.Perception.Formats.Ros;

/// <summary>Reads the messages that Rub takes in, from a bag or from a topic.</summary>
internal static class MessageDecoder
{
    // A transform's stamp, two empty names and a pose.
    private const int MinTransformBytes = 8 + 4 + 4 + 56;

    // In m/s or rad/s: a speed beyond this is a driver's way to say "unknown", as NaN is.
    private const double MaxSpeed = 1000;

    // NavSatFix.COVARIANCE_TYPE_UNKNOWN
    private const int UnknownCovariance = 0;

    /// <returns>One message, or each of a list of transforms.</returns>
    /// <exception cref="InvalidDataException">The bytes are no such message, or one that cannot be used.</exception>
    public static RosMessage[] Decode(RosType type, ReadOnlySpan<byte> bytes, RosSerialization serialization)
    {
        var fields = new FieldReader(bytes, serialization);
        if (type == RosType.Clock)
            return [new ClockMessage(fields.Stamp())];
        if (type == RosType.Transforms)
        {
            var transforms = new RosMessage[fields.Count(MinTransformBytes)];
            for (var at = 0; at < transforms.Length; at++)
                transforms[at] = Transform(ref fields);
            return transforms;
        }
        if (type == RosType.Scan)
            return [Scan(ref fields)];
        if (type == RosType.Odometry)
            return [Odometry(ref fields)];
        if (type == RosType.Imu)
            return [Imu(ref fields)];
        if (type == RosType.Fix)
            return [Fix(ref fields)];
        return [Pose(ref fields)];
    }

    private static TransformMessage Transform(ref FieldReader fields)
    {
        var (stamp, frame) = fields.Header();
        return new(stamp, frame, fields.Frame(), fields.Pose());
    }

    private static TransformMessage Odometry(ref FieldReader fields)
    {
        var transform = Transform(ref fields);
        // The covariance is of the whole way so far, if it is set at all.
        fields.Take(8, 36);
        return transform with { Twist = new(Velocity(ref fields), Velocity(ref fields)) };
    }

    private static Point3 Velocity(ref FieldReader fields)
    {
        var (x, y, z) = fields.Vector();
        return new(Known(x), Known(y), Known(z));

        static double Known(double speed) => double.Abs(speed) <= MaxSpeed ? speed : 0;
    }

    private static PoseMessage Pose(ref FieldReader fields)
    {
        var (stamp, frame) = fields.Header();
        return new(stamp, frame, fields.Pose());
    }

    private static ScanMessage Scan(ref FieldReader fields)
    {
        var (stamp, frame) = fields.Header();
        double first = fields.Float32(), last = fields.Float32(), increment = fields.Float32();
        double timeIncrement = fields.Float32();
        // The time between scans, which their stamps show.
        fields.Take(4, 1);
        double minRange = fields.Float32(), maxRange = fields.Float32();
        var beams = fields.Count(4);
        if (beams > Limits.Beams)
            throw new InvalidDataException($"it has {beams:N0} ranges, and the limit is {Limits.Beams:N0}");
        var ranges = new float[beams];
        for (var beam = 0; beam < beams; beam++)
        {
            // REP 117 discards a finite range beyond the limit, and filters mask beams that way. Only +∞ is no return.
            var range = fields.Float32();
            var isDiscarded = float.IsFinite(range) && maxRange > 0 && range > maxRange;
            ranges[beam] = isDiscarded ? float.NaN : range;
        }

        // Some drivers leave the step or the limits at zero.
        if (increment == 0 && beams > 1)
            increment = (last - first) / (beams - 1);
        maxRange = maxRange > 0 ? double.Min(maxRange, FilteredScan.MaxRange) : FilteredScan.MaxRange;
        minRange = minRange > 0 && minRange < maxRange ? minRange : 0;
        if (!double.IsFinite(first + increment))
            throw new InvalidDataException("its angles are not finite");
        if (LaserScan.FaultOf(increment, beams) is { } fault)
            throw new InvalidDataException($"its angle_increment {fault}");
        var shared = ImmutableCollectionsMarshal.AsImmutableArray(ranges);
        var scan = new LaserScan(Angle.Wrap(first), increment, minRange, maxRange, shared)
        {
            TimeIncrement = double.IsFinite(timeIncrement)
                ? double.Clamp(timeIncrement, -LaserScan.MaxSeconds, LaserScan.MaxSeconds)
                : 0,
        };
        return new(stamp, frame, scan);
    }

    private static ImuMessage Imu(ref FieldReader fields)
    {
        var (stamp, frame) = fields.Header();
        // The orientation is a filter's guess.
        fields.Take(8, 4 + 9);
        var rate = ImuPart(ref fields);
        var force = ImuPart(ref fields);
        return new(stamp, frame, rate, force);
    }

    /// <summary>Drivers' covariances are too rarely true to be used, but for a first −1: the part is absent.</summary>
    private static Point3? ImuPart(ref FieldReader fields)
    {
        var vector = fields.Vector();
        var isAbsent = fields.Float64() == -1;
        fields.Take(8, 8);
        return isAbsent ? null : vector;
    }

    private static FixMessage Fix(ref FieldReader fields)
    {
        var (stamp, frame) = fields.Header();
        var status = fields.Int8();
        // Which satellites were used.
        fields.Take(2, 1);
        var place = new Geodetic(fields.Float64(), fields.Float64(), fields.Float64());
        var east = fields.Vector();
        var north = fields.Vector();
        var up = fields.Vector();
        var variances = fields.Int8() == UnknownCovariance ? default : new Point3(east.X, north.Y, up.Z);
        return new(stamp, frame, status, place, variances);
    }
}
