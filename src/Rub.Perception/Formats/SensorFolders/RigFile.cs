using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Formats.Text;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Formats.SensorFolders;

/// <summary>What a folder's rig.json says, with defaults for the rest.</summary>
internal sealed record RigFile
{
    // In metres, from the robot.
    private const double MaxOffset = 1000;

    public Imu Imu { get; init; } = new();

    /// <summary>For each √s.</summary>
    public Point3? WheelSigmas { get; init; }

    public double RangeSigma { get; init; } = 0.3;

    public Point3 Antenna { get; init; }

    public Geodetic? Datum { get; init; }

    /// <param name="path">Null if there is no such file.</param>
    /// <exception cref="InputException">It cannot be used.</exception>
    public static RigFile Read(string? path)
    {
        var usual = new RigFile();
        if (path is null)
            return usual;
        var root = JsonField.Parse(path, TextFile.ReadAll(path), "rig")
            .With("imu", "odometry", "ranges", "antenna", "datum");
        return new()
        {
            Imu = root["imu"] is { } imu ? ImuOf(imu, usual.Imu) : usual.Imu,
            WheelSigmas = root["odometry"]?.With("sigmas")["sigmas"] is { } sigmas ? WheelSigmasOf(sigmas) : null,
            RangeSigma = root["ranges"]?.With("sigma")["sigma"]?.Number(1e-6, 1e3) ?? usual.RangeSigma,
            Antenna = root["antenna"] is { } antenna ? PointOf(antenna) : default,
            Datum = root["datum"] is { } datum ? DatumOf(datum) : null,
        };
    }

    private static Imu ImuOf(JsonField field, Imu usual)
    {
        field.With("gyroNoise", "accelNoise", "gyroWalk", "accelWalk", "gravity", "mount");
        return new()
        {
            GyroNoise = Density("gyroNoise") ?? usual.GyroNoise,
            AccelNoise = Density("accelNoise") ?? usual.AccelNoise,
            GyroWalk = Density("gyroWalk") ?? usual.GyroWalk,
            AccelWalk = Density("accelWalk") ?? usual.AccelWalk,
            Gravity = Density("gravity") ?? usual.Gravity,
            Mount = field["mount"] is { } mount ? PoseOf(mount) : null,
        };

        double? Density(string key) => field[key]?.Number(Imu.MinDensity, Imu.MaxDensity);
    }

    private static Point3 WheelSigmasOf(JsonField field)
    {
        var sigmas = field.Numbers(3, 1e-6, 1e3);
        return new(sigmas[0], sigmas[1], sigmas[2]);
    }

    private static Point3 PointOf(JsonField field)
    {
        var numbers = field.Numbers(field.Items.Count == 2 ? 2 : 3, -MaxOffset, MaxOffset);
        return new(numbers[0], numbers[1], numbers.ElementAtOrDefault(2));
    }

    private static Pose3 PoseOf(JsonField field)
    {
        var numbers = field.Numbers(field.Items.Count == 3 ? 3 : 7, -MaxOffset, MaxOffset);
        if (numbers.Length == 7 && double.Abs(double.Sqrt(numbers[3..].Sum(part => part * part)) - 1) > 0.1)
            throw field.Error("must be [x, y, z, qx, qy, qz, qw], with a unit quaternion");
        return Value.FromArray(numbers.Length == 3 ? ValueKind.Pose2 : ValueKind.Pose3, numbers.AsSpan()).ToPose3();
    }

    private static Geodetic DatumOf(JsonField field)
    {
        string[] keys = ["latitude", "longitude", "height"];
        var numbers = field.IsList
            ? field.Numbers(keys.Length, -Limits.Metres, Limits.Metres)
            : [.. keys.Select(key => field.With(keys).Required(key).Number(-Limits.Metres, Limits.Metres))];
        var datum = new Geodetic(numbers[0], numbers[1], numbers[2]);
        return FixGeometry.FaultOf(datum, null) is { } fault ? throw field.Error($"cannot be used: {fault}") : datum;
    }
}
