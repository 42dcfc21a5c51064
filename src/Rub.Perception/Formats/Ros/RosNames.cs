using System.Buffers;

namespace Rub.Perception.Formats.Ros;

/// <summary>What the names of frames and topics say by convention.</summary>
internal static class RosNames
{
    private const int Longest = 256;

    private static readonly SearchValues<char> Controls =
        SearchValues.Create([.. Enumerable.Range(0, 256).Select(code => (char)code).Where(char.IsControl)]);

    /// <summary>The robot's own frame, in slam_toolbox's order.</summary>
    public static ImmutableArray<string> Bases { get; } = ["base_footprint", "base_link"];

    /// <summary>Safe to print: it is not too long, and cannot steer a terminal.</summary>
    public static string Clean(string name) => name.Length <= Longest && !name.ContainsAny(Controls)
        ? name
        : string.Concat(name.Take(Longest).Select(letter => char.IsControl(letter) ? '?' : letter));

    /// <summary>A topic's name with its leading slash.</summary>
    public static string Topic(string name) => "/" + Clean(name).TrimStart('/');

    /// <summary>Without the namespace.</summary>
    public static string Last(string name) => name[(name.LastIndexOf('/') + 1)..];

    /// <summary>A pose in such a frame is some other system's answer, or a simulator's truth.</summary>
    public static bool IsMap(string frame) => Last(frame) is "map" or "world" or "earth" or "utm" || IsTruth(frame);

    public static bool IsOdometry(string frame) => Last(frame).Contains("odom", StringComparison.OrdinalIgnoreCase);

    public static bool IsTruth(string name) => name.ToLowerInvariant().Split('/', '_')
        .Any(word =>
            word is "gt" or "mocap" or "vicon" or "optitrack" || word.EndsWith("truth", StringComparison.Ordinal));
}
