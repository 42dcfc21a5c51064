using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;
using Rub.Perception.Timing;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>
/// Reads a folder of tables from an IMU, wheels, fixes and ranges, and decides what kind of robot they make.
/// </summary>
internal sealed class SensorReader(string folder, LogProblems problems)
{
    private readonly string? imuPath = Find(folder, "imu.csv") ?? Find(folder, "imu0/data.csv");
    private readonly string? wheelsPath = Find(folder, "odometry.csv");
    private readonly string? gnssPath = Find(folder, "gnss.csv"), positionsPath = Find(folder, "positions.csv");
    private readonly string? rangesPath = Find(folder, "ranges.csv"), beaconsPath = Find(folder, "beacons.csv");

    private bool HasFixes => (gnssPath ?? positionsPath) is not null;

    public static bool Fits(string folder)
    {
        var found = new SensorReader(folder, new());
        return found.HasFixes || (found.imuPath ?? found.wheelsPath ?? found.rangesPath) is not null;
    }

    /// <returns>Null if it has errors.</returns>
    public SlamLog? Read()
    {
        var file = RigFile.Read(Find(folder, "rig.json"));
        if (gnssPath is not null && positionsPath is not null && file.Datum is null)
            throw new InputException(
                $"{folder}: gnss.csv and positions.csv need one frame; give the datum of the positions in rig.json");
        var tables = new SensorTables(file, problems);
        var beacons = beaconsPath is null ? ImmutableDictionary<string, Point3>.Empty : tables.Beacons(beaconsPath);
        var space = SpaceOf(file, beacons);
        var imu = Read(imuPath, tables.Imu);
        var wheels = Read(wheelsPath, tables.Odometry);
        var gnss = Read(gnssPath, tables.Gnss);
        var positions = Read(positionsPath, tables.Positions);
        SensorStream[] fixes = [.. new[] { gnss, positions }.OfType<SensorStream>()];
        var ranges = Read(rangesPath, path => tables.Ranges(path, space));
        var others = OtherSensors(tables, hasMotion: (imu ?? wheels) is not null);
        SensorStream[] streams =
            [.. new[] { imu, wheels }.Concat(fixes).Append(ranges).Concat(others).OfType<SensorStream>()];
        if (streams.Length > 0 && !problems.HasErrors)
            ClockCheck.Check(streams, wheels, problems);
        if (problems.HasErrors)
            return null;

        string[] heard =
            [.. ranges?.Readings.Select(reading => ((RangeReading)reading).Range.Landmark!).Distinct() ?? []];
        var isPlaced = fixes.Length > 0 || heard.Count(beacons.ContainsKey) > 1;
        if (!isPlaced && wheels is null)
            throw new InputException(
                $"{folder}: nothing here determines a path; add positions.csv, gnss.csv or odometry.csv, "
                + "or ranges.csv with the survey of at least two of its beacons in beacons.csv");
        if (!isPlaced && beaconsPath is not null)
            problems.WarnOfFile(
                beaconsPath,
                "fewer than two of these beacons are in ranges.csv, which cannot place a map; the survey is left out");
        var rig = new Rig
        {
            Imu = imu is null ? null : file.Imu,
            Datum = tables.Datum,
            Beacons = isPlaced ? beacons : beacons.Clear(),
        };
        var counts = new SensorCounts(
            imu?.Count ?? 0, wheels?.Count ?? 0, fixes.Sum(one => one.Count), ranges?.Count ?? 0, heard.Length);
        var sensors = new SensorSuite(Scans: false, Wheels: wheels is not null, Imu: imu is not null)
        {
            WheelSigmas = file.WheelSigmas,
        };
        var log = new SensorLog(folder, space, streams, sensors, isPlaced).Read(problems);
        return log with { Rig = rig, Sensors = counts };
    }

    /// <summary>EuRoC's files are in a folder mav0.</summary>
    private static string? Find(string folder, string name) => new[] { folder, Path.Join(folder, "mav0") }
        .Select(root => Path.Join(root, Path.GetDirectoryName(name))).Where(Directory.Exists)
        .Select(parent => TextFile.Find(parent, Path.GetFileName(name))).FirstOrDefault(path => path is not null);

    private static SensorStream? Read(string? path, Func<string, SensorStream?> read) =>
        path is null ? null : read(path);

    /// <param name="hasMotion">Whether wheels or an IMU say how the robot moves between the readings.</param>
    private List<SensorStream?> OtherSensors(SensorTables tables, bool hasMotion)
    {
        List<SensorStream?> streams = [];
        foreach (var kind in ReadingKind.All)
        {
            if (Find(folder, kind.FileName) is not { } path)
                continue;
            if (hasMotion)
                streams.Add(tables.Readings(path, kind));
            else
                problems.WarnOfFile(path, "it is left out, since it needs odometry.csv or imu.csv beside it");
        }
        return streams;
    }

    private Space SpaceOf(RigFile file, ImmutableDictionary<string, Point3> beacons)
    {
        if (wheelsPath is null)
        {
            var beaconsVaryInHeight = beacons.Values.DistinctBy(position => position.Z).Count() > 1;
            return imuPath is not null || HasFixes || beaconsVaryInHeight ? Space.Spatial : Space.Planar;
        }
        if (imuPath is not null && file.Imu.Mount is null)
            problems.WarnOfFile(
                imuPath,
                "rig.json has no imu.mount to say how the IMU sits on the wheels, so the robot stays in the plane "
                    + "and takes only the gyro's turn about the vertical");
        return imuPath is not null && file.Imu.Mount is not null ? Space.Spatial : Space.Planar;
    }
}
