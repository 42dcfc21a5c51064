namespace Rub.Perception.Formats;

internal enum LogFormat
{
    G2o,
    Toro,
    Isam,
    IsamCovariance,
    Gtsam,
    Carmen,
    Bag,
    Tracks,
    Kitti,
    Mrclam,
    Sensors,
}

/// <summary>The names of the formats on the command line.</summary>
internal static class LogFormats
{
    public static ImmutableArray<string> Names { get; } =
        ["g2o", "toro", "isam", "isam-covariance", "gtsam", "carmen", "bag", "tracks", "kitti", "mrclam", "sensors"];

    public static string Name(this LogFormat format) => Names[(int)format];

    public static bool IsFolder(this LogFormat format) => format >= LogFormat.Tracks;

    public static LogFormat? Parse(string? name)
    {
        var index = Names.IndexOf(name ?? "");
        return index < 0 ? null : (LogFormat)index;
    }
}
