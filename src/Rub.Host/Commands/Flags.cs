using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace Rub.Host.Commands;

/// <summary>Kinds of flag that check their own value.</summary>
internal static class Flags
{
    public static Option<bool> Json() => new("--json") { Description = "Print one JSON object and nothing else." };

    public static Option<bool> NoCalibration() =>
        new("--no-calibration") { Description = "Take every sensor's scale, mount and clock as given." };

    public static Option<int?> Positive(string name, string description) => new(name)
    {
        Description = description,
        HelpName = "N",
        CustomParser = result =>
            int.TryParse(result.Tokens[0].Value, CultureInfo.InvariantCulture, out var count) && count > 0
                ? count
                : Refuse<int?>(result, name, "a whole number from 1 up"),
    };

    public static Option<double> NotNegative(string name, string description, double otherwise) => new(name)
    {
        Description = description,
        HelpName = "X",
        DefaultValueFactory = _ => otherwise,
        CustomParser = result => NumberIn(result.Tokens[0].Value, 0, double.PositiveInfinity)
            ?? Refuse<double>(result, name, "a number from 0 up, such as 0.05"),
    };

    /// <returns>Null unless the text is a number within these limits, which NaN never is.</returns>
    public static double? NumberIn(string text, double min, double max)
    {
        if (!double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number))
            return null;
        return number >= min && number <= max ? number : null;
    }

    public static T? Refuse<T>(ArgumentResult result, string name, string wanted)
    {
        result.AddError($"{name} takes {wanted}, not '{result.Tokens[0].Value}'.");
        return default;
    }
}
