using System.Runtime.InteropServices;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.Carmen;

/// <summary>Reads the lines of a CARMEN log as measurements, in the file's order.</summary>
internal sealed class CarmenLines(RecordReader record, LogProblems problems)
{
    private const string Front = "FLASER", Robot = "ROBOTLASER1", Odometry = "ODOM", Parameter = "PARAM";

    // Every line ends in a stamp, a host and the logger's time.
    private const int Ending = 3;

    // In metres. A laser that is further from its robot has its pose in another frame, such as a corrected one.
    private const double MaxMountDistance = 2;

    // In metres and radians.
    private const double MountTolerance = 0.1;

    // Remarks and copies of scans. They need no warning.
    private static readonly string[] Ignored = ["SYNC", "RAWLASER1", "TRUEPOS"];

    private readonly Dictionary<string, (int Line, int Count)> skipped = [];
    private CarmenLaser front = new();
    private double clock = double.NegativeInfinity;

    // A log may have each scan in both kinds of line. The first kind to come is used.
    private string? scanTag;
    private Pose2? mount;
    private bool hasWarnedOfMount;

    public static bool IsTag(ReadOnlySpan<char> word) =>
        IsOneOf(word, [Front, Robot, Odometry, Parameter, .. Ignored])
        || word.Contains("LASER", StringComparison.OrdinalIgnoreCase);

    public IEnumerable<Measurement> Read()
    {
        while (record.Next())
        {
            Measurement? read = null;
            problems.Attempt(record, _ => read = ReadLine());
            if (read is not null)
                yield return read;
        }
        foreach (var (tag, (line, count)) in skipped)
            problems.Warn(
                new(record.Path, line),
                $"skipped {LogProblems.Counted(count, "line")} of type {tag}, which Rub does not use");
    }

    private static bool IsOneOf(ReadOnlySpan<char> word, params ReadOnlySpan<string> tags)
    {
        foreach (var tag in tags)
            if (word.Equals(tag, StringComparison.OrdinalIgnoreCase))
                return true;
        return false;
    }

    private Measurement? ReadLine()
    {
        if (IsOneOf(record[0], Odometry))
        {
            record.Require("ODOM, x y θ, three rates, stamp, host and time", 7 + Ending);
            return new WheelReading(Advance(record.Number(7)), PoseAt(1));
        }
        if (IsOneOf(record[0], Front, Robot))
        {
            var tag = IsOneOf(record[0], Front) ? Front : Robot;
            scanTag ??= tag;
            if (scanTag != tag)
                return null;
            return tag == Front ? FrontScan() : RobotScan();
        }
        if (IsOneOf(record[0], Parameter))
        {
            if (record.Count > 2 && NumberReader.TryParse(record[2], out var value))
                front = front.With(record[1], value);
            return null;
        }
        if (!char.IsLetter(record[0][0]))
            throw record.Error(
                $"a line starts with its type, such as FLASER, not with {RecordReader.Quote(record[0])}; correct it");
        if (!IsOneOf(record[0], Ignored))
        {
            var tag = RecordReader.Quote(record[0]);
            skipped[tag] = skipped.TryGetValue(tag, out var known) ? (known.Line, known.Count + 1) : (record.Line, 1);
        }
        return null;
    }

    private ScanReading FrontScan()
    {
        var beams = CountAt(1, "ranges");
        record.Require($"FLASER, {beams}, that many ranges, two poses, stamp, host and time", 2 + beams + 6 + Ending);
        return Reading(front.ScanOf(Ranges(2, beams)), poses: 2 + beams);
    }

    private ScanReading RobotScan()
    {
        var beams = CountAt(8, "ranges");
        var poses = 10 + beams + CountAt(9 + beams, "remissions");
        // Old logs have no turn axis, the last of the five.
        record.Require(
            $"ROBOTLASER1, seven settings, {beams} and that many ranges, the remissions, two poses, five numbers, "
                + "stamp, host and time",
            poses + 10 + Ending, poses + 11 + Ending);
        var first = record.Number(2);
        var increment = record.Number(4);
        var largest = record.Number(5);
        if (LaserScan.FaultOf(increment, beams) is { } fault)
            throw record.Error($"field 5, the step between beams, {fault}");
        return Reading(new(first, increment, 0, CarmenLaser.MaxRangeOf(largest), Ranges(9, beams)), poses);
    }

    /// <param name="poses">The field at which the laser's pose begins; the robot's follows.</param>
    private ScanReading Reading(LaserScan scan, int poses)
    {
        var laser = PoseAt(poses);
        var robot = PoseAt(poses + 3);
        var stamp = record.Number(record.Count - Ending);
        // A log without odometry, or with ODOM lines alone, has zeros here; but so may any at its very start.
        var hasWheels = robot != Pose2.Identity || laser != Pose2.Identity || double.IsNegativeInfinity(clock);
        return new(Advance(stamp), scan with { Mount = MountOf(robot, laser) })
        {
            Stamp = stamp,
            Wheels = hasWheels ? robot : null,
            Line = record.Line,
        };
    }

    /// <summary>The first scan's stands for all. In a log that has been corrected, the two poses drift apart.</summary>
    private Pose2 MountOf(in Pose2 robot, in Pose2 laser)
    {
        var offset = laser == Pose2.Identity ? laser : robot.Between(laser);
        mount ??= offset.Position.Length <= MaxMountDistance ? offset : Pose2.Identity;
        if (!hasWarnedOfMount && ((Value)offset).DistanceTo(mount.Value) > MountTolerance)
        {
            hasWarnedOfMount = true;
            problems.Warn(
                new(record.Path, record.Line),
                "the laser's pose does not keep to the robot's, and is ignored; the laser is "
                    + FormattableString.Invariant(
                        $"taken to be at ({mount.Value.X:0.###}, {mount.Value.Y:0.###}) on the robot"));
        }
        return mount.Value;
    }

    /// <summary>Stamps run backwards where poses do not, so the order is the file's.</summary>
    private double Advance(double stamp)
    {
        clock = double.Max(clock, stamp);
        return clock;
    }

    private int CountAt(int field, string what)
    {
        if (field >= record.Count)
            record.Require($"the line ends before the count of its {what}", field + 1);
        var count = record.Integer(field);
        if (count is < 0 or > Limits.Beams)
            throw record.Error(
                $"field {field + 1}, the count of {what}, must be from 0 to {Limits.Beams:N0}; correct it");
        return (int)count;
    }

    private Pose2 PoseAt(int field)
    {
        var x = record.Number(field);
        var y = record.Number(field + 1);
        if (double.Abs(x) + double.Abs(y) > Limits.Metres)
            throw record.Error(
                $"the pose at field {field + 1} is beyond the limit of {Limits.Metres:G3} m; "
                + "correct or remove the line");
        return new(x, y, record.Number(field + 2));
    }

    private ImmutableArray<float> Ranges(int first, int count)
    {
        var ranges = new float[count];
        for (var beam = 0; beam < count; beam++)
            ranges[beam] = RangeAt(first + beam);
        return ImmutableCollectionsMarshal.AsImmutableArray(ranges);
    }

    private float RangeAt(int field)
    {
        if (IsOneOf(record[field], "inf"))
            return float.PositiveInfinity;
        return IsOneOf(record[field], "nan", "-nan", "-inf") ? float.NaN : (float)record.Number(field);
    }
}
