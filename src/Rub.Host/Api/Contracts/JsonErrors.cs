using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Google.Protobuf;
using Rub.Actors.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>Says in the API's words where the serialiser stopped, and what belongs there.</summary>
internal static class JsonErrors
{
    private const int MaxQuoteLength = 64;

    /// <param name="type">Of the whole body.</param>
    public static ProblemException Explain(JsonException error, JsonTypeInfo type)
    {
        // Such as $.observations[2].value, or $['a b'] for an unusual name.
        var path = error.Path ?? "$";
        var at = 1;
        while (at < path.Length)
        {
            var rest = path[at..];
            if (type.ElementType is { } item && type.Kind == JsonTypeInfoKind.Enumerable)
            {
                type = type.Options.GetTypeInfo(item);
                at += rest.IndexOf(']') + 1;
            }
            else if (type.Properties.FirstOrDefault(property => Starts(rest, property.Name)) is { } known)
            {
                type = type.Options.GetTypeInfo(known.PropertyType);
                at += 1 + known.Name.Length;
            }
            else
            {
                var names = string.Join(", ", type.Properties.Select(property => property.Name));
                return FieldAt(path[..at])[NameIn(rest)].Refuse($"is not a field; those here are {names}");
            }
        }
        return FieldAt(path).Refuse($"must be {Wanted(type)}");
    }

    private static Field FieldAt(string path) => new(path[1..].TrimStart('.'));

    private static bool Starts(string path, string name) =>
        path.StartsWith($".{name}", StringComparison.Ordinal) && path[(1 + name.Length)..] is [] or ['.' or '[', ..];

    private static string NameIn(string step) =>
        string.Concat((step[0] == '.' ? step[1..] : step[2..^2]).EnumerateRunes().Take(MaxQuoteLength));

    private static string Wanted(JsonTypeInfo type) => (Nullable.GetUnderlyingType(type.Type) ?? type.Type) switch
    {
        var one when one == typeof(double) => "a finite number",
        var one when one == typeof(int) => $"a whole number, at most {int.MaxValue}",
        var one when one == typeof(bool) => "true or false",
        var one when one == typeof(string) => "a string",
        var one when one == typeof(Identifier) => "a string or an integer",
        var one when one == typeof(ByteString) => "a string in Base64",
        var one when one == typeof(Vector) => "an array of numbers",
        var one when one == typeof(GoalBody) => "an array of numbers, or the name of a place",
        var one when one == typeof(Ranges) => "an array of numbers, with null for no return",
        var one when one == typeof(ResumeBody) => """true, or {"pose":[x, y, heading]}""",
        _ => type.Kind == JsonTypeInfoKind.Enumerable ? "an array" : "an object",
    };
}
