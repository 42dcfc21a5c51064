using System.Text;
using System.Text.Unicode;
using System.Web;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.OpenApi;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Routes;

/// <summary>Reads which variables' joint covariance is asked for, and refuses what no robot could answer.</summary>
internal static class CovarianceParameters
{
    /// <summary>The work grows with the square of their number, and the robot's maps wait for it.</summary>
    public const int MaxVariables = 64;

    public static Parameter Poses { get; } =
        new("poses", JsonSchemaType.Array, $"Steps, repeated or between commas. At most {MaxVariables} variables.")
        {
            Items = JsonSchemaType.Integer,
        };

    public static Parameter Landmarks { get; } =
        new("landmarks", JsonSchemaType.Array, "Ids, repeated or between commas. A comma within an id is %2C.")
        {
            Items = JsonSchemaType.String,
        };

    /// <exception cref="ProblemException">It names nothing, too much, or what can be no step or id.</exception>
    public static CovarianceQuery Read(QueryString query)
    {
        // No step holds a comma, so an escaped one separates them too.
        List<string> steps = [.. ItemsOf(query, Poses.Name).SelectMany(item => item.Split(','))];
        var ids = ItemsOf(query, Landmarks.Name);
        var count = steps.Count + ids.Count;
        Field.Body[Poses.Name].Forbid(count == 0, "or landmarks is required, as in ?poses=3,9&landmarks=a,b");
        Field.Body[steps.Count > ids.Count ? Poses.Name : Landmarks.Name].Forbid(
            count > MaxVariables,
            $"names too many: poses and landmarks are {count} together, and the limit is {MaxVariables}");
        return new()
        {
            Poses = { steps.Select((step, at) => RouteHelpers.WholeNumber(step, $"{Poses.Name}[{at}]", 0)) },
            Landmarks = { ids.Select((id, at) => Field.Body[Landmarks.Name][at].Id(id)) },
        };
    }

    /// <summary>Splits before it unescapes, so that an id may hold a comma. An empty value is an empty list.</summary>
    private static List<string> ItemsOf(QueryString query, string name)
    {
        List<string> items = [];
        foreach (var pair in new QueryStringEnumerable(query.Value))
            if (pair.DecodeName().Span.Equals(name, StringComparison.OrdinalIgnoreCase) && !pair.EncodedValue.IsEmpty)
                items.AddRange(pair.EncodedValue.ToString().Split(',').Select(item => Unescaped(item, name)));
        return items;
    }

    private static string Unescaped(string item, string name)
    {
        var bytes = HttpUtility.UrlDecodeToBytes(item);
        Field.Body[name].Forbid(!Utf8.IsValid(bytes), "must be escaped as UTF-8, with %25 for a %");
        return Encoding.UTF8.GetString(bytes);
    }
}
