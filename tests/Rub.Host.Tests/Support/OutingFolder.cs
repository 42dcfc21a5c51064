using System.Globalization;
using System.Text.Json;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.Simulation;

namespace Rub.Host.Tests.Support;

/// <summary>Writes an outing as a sensor folder, with its truth.</summary>
internal static class OutingFolder
{
    public static Geodetic Datum { get; } = new(48.1372, 11.5756, 520);

    /// <summary>That of samples/flight.</summary>
    public static InertialScenario Sample { get; } =
        new(SimulatedPaths.Flight(seed: 2).AfterRest(4), Seconds: 30, Seed: 2)
        {
            ImuRate = 50,
            HasFix = time => time is < 18 or > 22,
        };

    /// <param name="asGnss">The fixes go into gnss.csv, about <see cref="Datum"/>.</param>
    public static string Write(InertialScenario outing, string folder, bool asGnss = false)
    {
        Directory.CreateDirectory(folder);
        var fixes = outing.Fixes().Select(reading => (reading.Time, ((PositionFix)reading.Fix).Position));
        Table(
            "imu.csv",
            "time,gx,gy,gz,ax,ay,az",
            outing.Samples().Select(reading => Join(',', reading.Sample.ToArray(), "0.#####")));
        Table(
            "odometry.csv", "time,x,y,heading",
            outing.Wheels().Select(reading => Join(',', [reading.Time, .. ((Value)reading.Pose).ToArray()])));
        if (asGnss)
            Table(
                "gnss.csv", "time,latitude,longitude,height,sigma_east,sigma_north,sigma_up",
                fixes.Select(fix => Gnss(fix.Time, fix.Position)));
        else
            Table(
                "positions.csv",
                "time,x,y,z,sigma",
                fixes.Select(fix => Join(',', [fix.Time, .. Numbers(fix.Position), outing.FixSigma])));
        Table("ranges.csv", "time,beacon,range", outing.Ranges().Select(reading => string.Create(
            CultureInfo.InvariantCulture,
            $"{reading.Time},{reading.Range.Landmark},{reading.Range.Observation.Reading.X:0.###}")));
        Table(
            "beacons.csv", "id,x,y,z", outing.Surveyed.Select(id => $"{id},{Join(',', Numbers(outing.Beacons[id]))}"));
        var times = Enumerable.Range(0, (int)(10 * outing.Seconds) + 1).Select(tenth => tenth / 10.0);
        Table(
            "groundtruth.tum", "# time x y z qx qy qz qw",
            times.Select(time => Join(' ', [time, .. ((Value)outing.Path(time)).ToArray()])));
        File.WriteAllText(Path.Join(folder, "rig.json"), JsonSerializer.Serialize(RigOf(outing, asGnss)) + "\n");
        return folder;

        string Gnss(double time, Point3 position) => Datum.ToGeodetic(position) is var (latitude, longitude, height)
            ? Join(
                ',',
                [time, latitude, longitude, double.Round(height, 3), .. Enumerable.Repeat(outing.FixSigma, 3)],
                "0.#########")
            : "";

        void Table(string name, string header, IEnumerable<string> rows)
        {
            if (rows.Any())
                File.WriteAllLines(Path.Join(folder, name), rows.Prepend(header));
        }
    }

    private static Dictionary<string, object> RigOf(InertialScenario outing, bool asGnss)
    {
        Dictionary<string, object> rig = [];
        if (outing.Imu?.Mount is { } mount)
            rig["imu"] = new { mount = ((Value)mount).ToArray() };
        if (outing.WheelSigmas is { } sigmas)
            rig["odometry"] = new { sigmas = Numbers(sigmas) };
        if (!outing.Beacons.IsEmpty)
            rig["ranges"] = new { sigma = outing.RangeSigma };
        if (outing.Antenna != default)
            rig["antenna"] = Numbers(outing.Antenna);
        if (asGnss)
            rig["datum"] = new[] { Datum.Latitude, Datum.Longitude, Datum.Height };
        return rig;
    }

    private static double[] Numbers(Point3 point) => ((Value)point).ToArray();

    private static string Join(char separator, double[] numbers, string format = "0.######") =>
        string.Join(separator, numbers.Select(number => number.ToString(format, CultureInfo.InvariantCulture)));
}
