using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace Rub.Host.Commands;

/// <summary>Kinds of flag that check their own value.</summary>
internal static class Flags
{
    public static Option<bool> Json() => new("--json") { Description = "Print one JSON object and nothing else." };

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
        CustomParser = result =>
            double.TryParse(result.Tokens[0].Value, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
            && number >= 0
            ? number
            : Refuse<double>(result, name, "a number from 0 up, such as 0.05"),
    };

    public static T? Refuse<T>(ArgumentResult result, string name, string wanted)
    {
        result.AddError($"{name} takes {wanted}, not '{result.Tokens[0].Value}'.");
        return default;
    }
}
