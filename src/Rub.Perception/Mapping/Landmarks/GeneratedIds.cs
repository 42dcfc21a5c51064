using System.Text.RegularExpressions;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>The ids that Rub gives to landmarks. Each holds the step of the first sighting, so none repeats.</summary>
internal static partial class GeneratedIds
{
    /// <summary>For a sighting that came without an id.</summary>
    public static string Auto(int step, int number) => FormattableString.Invariant($"auto-{step}-{number}");

    /// <summary>For a feature of an image.</summary>
    public static string Feature(int step, int number) => FormattableString.Invariant($"feature-{step}-{number}");

    public static bool IsAuto(string name) => Contains(name) && name[0] == 'a';

    public static bool IsFeature(string name) => Contains(name) && !IsAuto(name);

    public static bool Contains(string name) => Form().IsMatch(name);

    [GeneratedRegex(@"^(?:auto|feature)-[0-9]+-[0-9]+\z")]
    private static partial Regex Form();
}
