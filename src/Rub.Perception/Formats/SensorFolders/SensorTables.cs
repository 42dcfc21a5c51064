using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.Mapping.Landmarks;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>Reads each kind of table of a sensor folder. Each gives null if no row could be read.</summary>
internal sealed class SensorTables(RigFile rig, LogProblems problems)
{
    // Most rows have the noise of the one before, and share it.
    private (double Sigma, Noise? Noise) last;

    /// <summary>The rig's, or else the first fix of the GNSS table, once that has been read.</summary>
    public Geodetic? Datum { get; private set; } = rig.Datum;

    public SensorStream? Imu(string path)
    {
        var check = new ImuTableCheck(rig.Imu);
        var hasFaultySample = false;
        string[] columns = ["time", "gx", "gy", "gz", "ax", "ay", "az"];
        var stream =
            SensorStream.Checked(path, found => SensorTable.Read(path, columns, found, Reading), check.Add, problems);
        if (stream is not null && !problems.HasErrors)
            check.Report(path, problems);
        return stream;

        ImuReading? Reading(SensorTable row)
        {
            var sample = new ImuSample(row.Time, row.Point("gx", "gy", "gz"), row.Point("ax", "ay", "az"));
            if (ImuFaults.Of(sample) is not { } fault)
                return new(sample) { Line = row.Line };
            // A wrong unit would give the same error on thousands of lines.
            if (hasFaultySample)
                return null;
            hasFaultySample = true;
            throw row.Error($"the sample {fault}");
        }
    }

    public SensorStream? Odometry(string path)
    {
        var check = new OdometryTableCheck();
        string[] columns = ["time", "x", "y", "heading"];
        var stream =
            SensorStream.Checked(path, found => SensorTable.Read(path, columns, found, Reading), _ => { }, problems);
        if (check.IsInDegrees)
            problems.Fatal(new($"{path}: the heading fits the path only if it is in degrees; give it in radians"));
        return stream;

        WheelReading Reading(SensorTable row)
        {
            var reading =
                new WheelReading(row.Time, new(row.Metres("x"), row.Metres("y"), row["heading"])) { Line = row.Line };
            check.Add(reading, row["heading"]);
            return reading;
        }
    }

    public SensorStream? Positions(string path) =>
        SensorStream.Sorted(path, SensorTable.Read(path, ["time", "x", "y", "z", "sigma"], problems, row =>
    {
        var fix = new PositionFix(new(row.Metres("x"), row.Metres("y"), row.Metres("z")), NoiseOf(row.Sigma("sigma")));
        return new FixReading(row.Time, fix with { Antenna = rig.Antenna }) { Line = row.Line };
    }));

    /// <summary>The fixes come in the datum's frame.</summary>
    public SensorStream? Gnss(string path)
    {
        string[] columns = ["time", "latitude", "longitude", "height", "sigma_east", "sigma_north", "sigma_up"];
        List<int> empty = [];
        FixReading[] readings = [.. SensorTable.Read(path, columns, problems, Reading).OrderBy(row => row.Time)];
        foreach (var reading in readings)
        {
            var fix = (GnssFix)reading.Fix;
            if (FixGeometry.FaultOfFix(fix.Place, Datum ?? ((GnssFix)readings[0].Fix).Place) is { } fault)
            {
                // Every other row is likely to be wrong in the same way.
                problems.Error(new SourceLine(path, reading.Line), $"the fix cannot be used: {fault}");
                return null;
            }
        }
        if (readings.Length > 0)
            Datum ??= FixGeometry.DatumOf([.. readings.Select(reading => (GnssFix)reading.Fix)]);
        if (empty.Count > 0)
            problems.Warn(
                new SourceLine(path, empty[0]),
                $"latitude and longitude 0 are no fix; {LogProblems.Counted(empty.Count, "such row")} left out");
        return SensorStream.Sorted(
            path, readings.Select(reading => reading with { Fix = ((GnssFix)reading.Fix).InFrameOf(Datum!.Value) }));

        FixReading? Reading(SensorTable row)
        {
            var hasHeight = !row.IsAbsent("height");
            var place = new Geodetic(row["latitude"], row["longitude"], hasHeight ? row["height"] : double.NaN);
            if (place is { Latitude: 0, Longitude: 0 })
            {
                empty.Add(row.Line);
                return null;
            }
            var noise = hasHeight
                ? Noise.FromSigmas(row.Sigma("sigma_east"), row.Sigma("sigma_north"), row.Sigma("sigma_up"))
                : Noise.FromSigmas(row.Sigma("sigma_east"), row.Sigma("sigma_north"));
            return new(row.Time, new GnssFix(place, noise) { Antenna = rig.Antenna }) { Line = row.Line };
        }
    }

    public SensorStream? Ranges(string path, Space space)
    {
        var noise = Noise.FromSigmas(rig.RangeSigma);
        return SensorStream.Sorted(path, SensorTable.Read(path, ["time", "beacon", "range"], problems, row =>
        {
            var range = row.Metres("range");
            if (range < 0)
                throw row.Error("a range must not be negative; correct it");
            var sighting = new Sighting(BeaconOf(row, "beacon"), new(RangeModel.In(space), new(range, 0, 0), noise));
            return new RangeReading(row.Time, sighting) { Line = row.Line };
        }));
    }

    public SensorStream? Readings(string path, ReadingKind kind) =>
        SensorStream.Sorted(path, SensorTable.Read(path, ["time", .. kind.Columns, "sigma"], problems, row =>
        {
            var numbers = Array.ConvertAll(kind.Columns, column => row[column]);
            var noise = Noise.Isotropic(numbers.Length, row.Sigma("sigma", unit: ""));
            try
            {
                return new TimedReading(row.Time, kind.Make(numbers, noise)) { Line = row.Line };
            }
            catch (ArgumentException error)
            {
                throw row.Error(error.Message);
            }
        }));

    public ImmutableDictionary<string, Point3> Beacons(string path)
    {
        var beacons = ImmutableDictionary.CreateBuilder<string, Point3>();
        foreach (var (id, place) in SensorTable.Read(path, ["id", "x", "y"], problems, Reading))
            beacons.Add(id, place);
        return beacons.ToImmutable();

        Beacon Reading(SensorTable row) => beacons.ContainsKey(BeaconOf(row, "id"))
            ? throw row.Error("this beacon is surveyed twice; keep one row")
            : new(BeaconOf(row, "id"), new(row.Metres("x"), row.Metres("y"), row.Has("z") ? row.Metres("z") : 0));
    }

    private static string BeaconOf(SensorTable row, string column)
    {
        var id = row.Id(column);
        if (GeneratedIds.Contains(id))
            throw row.Error($"ids of the form of {id} are Rub's own; choose another");
        return id;
    }

    private Noise NoiseOf(double sigma)
    {
        if (sigma != last.Sigma)
            last = (sigma, Noise.Isotropic(3, sigma));
        return last.Noise!;
    }

    private sealed record Beacon(string Id, Point3 Place);
}
