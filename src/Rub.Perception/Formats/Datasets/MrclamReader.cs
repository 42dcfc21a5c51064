using System.Globalization;
using System.Text.RegularExpressions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Formats.Datasets;

/// <summary>Reads one robot of an MRCLAM folder, with a step at each time at which it sees a landmark.</summary>
internal static partial class MrclamReader
{
    private const string Barcodes = "subject barcode", Odometry = "time speed turn-rate";
    private const string Measurements = "time barcode range bearing";
    private const int LastRobot = 5;

    // The files give no noise. That of motion is per square root of a second.
    private const double MotionMetres = 0.02, MotionRadians = 0.05, ShortestStep = 1e-9, LongestStep = 1e12;
    private static readonly Noise SightNoise = Noise.FromSigmas(0.15, 0.03);

    public static int[] RobotsIn(string folder) =>
        [.. Directory.EnumerateFiles(folder).Select(path => RobotFile().Match(Path.GetFileName(path)))
            .Where(match => match.Success)
            .Select(match => int.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture)).Distinct().Order()];

    public static SlamLog? Read(string folder, int? chosen, LogProblems problems)
    {
        var robot = chosen ?? RobotsIn(folder) switch
        {
            [var only] => only,
            [] => throw new InputException(
                $"{folder}: has no RobotN_Odometry.dat or RobotN_Measurement.dat; add one robot's"),
            var several =>
                throw new InputException(
                    $"{folder}: holds robots {string.Join(", ", several)}; choose one with --robot N"),
        };
        var subjects = ReadBarcodes(LogFolder.Require(folder, "Barcodes.dat", Barcodes), problems);
        var odometryPath = LogFolder.Require(folder, $"Robot{robot}_Odometry.dat", Odometry);
        var measurementPath = LogFolder.Require(folder, $"Robot{robot}_Measurement.dat", Measurements);
        var velocities = ReadVelocities(odometryPath, problems);
        var seen = ReadMeasurements(measurementPath, subjects, problems);
        if (problems.HasErrors && (velocities is null || seen.Count == 0))
            return null;
        if (velocities is null)
            throw new InputException($"{odometryPath}: holds no odometry; each line is {Odometry}");
        if (seen.Count == 0)
            throw new InputException(
                $"{measurementPath}: the robot sees no landmark; check Barcodes.dat, "
                + $"where subjects above {LastRobot} are landmarks");
        var outside = seen.FindAll(reading => reading.Time < velocities.Start || reading.Time > velocities.End);
        if (outside.Count > 0)
            problems.Warn(
                outside[0].Origin,
                $"{LogProblems.Counted(outside.Count, "observation")} before or after all odometry; "
                    + "there the robot is taken to stand still");
        var log = new SlamLog(folder, Space.Planar, [.. Steps(seen, velocities)])
        {
            Format = LogFormat.Mrclam,
            LandmarkOrigins = seen.DistinctBy(reading => reading.Landmark)
                .ToDictionary(reading => reading.Landmark, reading => reading.Origin),
        };
        return log.Steps.Count + log.LandmarkOrigins.Count <= Limits.Variables
            ? log
            : throw new InputException(
                $"{measurementPath}: more than the limit of {Limits.Variables:N0} variables; split the log");
    }

    [GeneratedRegex(@"^Robot([0-9]{1,6})_(Odometry|Measurement)\.dat(\.gz)?$", RegexOptions.IgnoreCase)]
    private static partial Regex RobotFile();

    private static Dictionary<long, long> ReadBarcodes(string path, LogProblems problems)
    {
        Dictionary<long, long> subjects = [];
        problems.ReadRows(path, record =>
        {
            record.Require(Barcodes, 2);
            var subject = record.Integer(0);
            var barcode = record.Integer(1);
            if (!subjects.TryAdd(barcode, subject) && subjects[barcode] != subject)
                throw record.Error($"barcode {barcode} is subject {subjects[barcode]}'s already; correct one of them");
        });
        return subjects;
    }

    private static VelocityLog? ReadVelocities(string path, LogProblems problems)
    {
        List<(double, double, double)> samples = [];
        problems.ReadRows(path, record =>
        {
            record.Require(Odometry, 3);
            samples.Add((record.Number(0), record.Number(1), record.Number(2)));
        });
        return samples.Count == 0 ? null : new(samples);
    }

    private static List<Reading> ReadMeasurements(string path, Dictionary<long, long> subjects, LogProblems problems)
    {
        List<Reading> seen = [];
        (SourceLine Origin, long Barcode, int Count) unknown = default;
        problems.ReadRows(path, record =>
        {
            record.Require(Measurements, 4);
            var time = record.Number(0);
            var barcode = record.Integer(1);
            var range = record.Number(2);
            var bearing = record.Number(3);
            var origin = new SourceLine(path, record.Line);
            if (range < 0)
                throw record.Error($"the range is negative; the order is {Measurements}");
            if (!subjects.TryGetValue(barcode, out var subject))
                unknown = unknown.Count == 0 ? (origin, barcode, 1) : unknown with { Count = unknown.Count + 1 };
            else if (subject > LastRobot)
                seen.Add(new(time, subject.ToString(CultureInfo.InvariantCulture), new(range, bearing, 0), origin));
        });
        if (unknown.Count > 0)
            problems.Warn(
                unknown.Origin,
                $"skipped {LogProblems.Counted(unknown.Count, "observation")} of barcodes that Barcodes.dat lacks; "
                + $"the first is {unknown.Barcode}");
        return seen;
    }

    private static IEnumerable<LogStep> Steps(List<Reading> seen, VelocityLog velocities)
    {
        double? last = null;
        foreach (var (number, group) in seen.GroupBy(reading => reading.Time).OrderBy(group => group.Key).Index())
        {
            var step = last is { } before
                ? new(
                    number,
                    new() { Odometry = new(velocities.Integrate(before, group.Key), MotionNoise(group.Key - before)) })
                : ArtificialFactors.FirstStep(number, Pose2.Identity);
            var sightings = group.Select(
                reading => new Sighting(reading.Landmark, new(RangeBearingModel.Instance, reading.Value, SightNoise)));
            var frame = step.Frame with { Sightings = [.. sightings] };
            var lines = group.Select(reading => reading.Origin.Line);
            yield return step with
            {
                Frame = frame,
                Time = group.Key,
                Origin = group.First().Origin,
                Lines = [.. lines],
            };
            last = group.Key;
        }
    }

    private static Noise MotionNoise(double seconds)
    {
        var scale = double.Sqrt(double.Clamp(seconds, ShortestStep, LongestStep));
        return Noise.FromSigmas(MotionMetres * scale, MotionMetres * scale, MotionRadians * scale);
    }

    private readonly record struct Reading(double Time, string Landmark, Point3 Value, SourceLine Origin);
}
