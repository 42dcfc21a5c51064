using System.Text.RegularExpressions;

namespace Rub.Perception.Formats.Text;

/// <summary>
/// Bounds the depth of JSON and HOCON before a parser sees it: Akka's recurses, and would overflow the stack.
/// </summary>
internal static partial class NestingLimit
{
    /// <exception cref="InputException">Brackets, or the parts of a dotted key, go too deep.</exception>
    public static void Require(string path, string text)
    {
        var depth = 0;
        var dots = 0;
        foreach (var token in Token().EnumerateMatches(text))
        {
            (depth, dots) = text[token.Index] switch
            {
                '{' or '[' => (depth + 1, 0),
                '}' or ']' => (int.Max(depth - 1, 0), 0),
                '.' => (depth, dots + 1),
                '"' => (depth, dots),
                _ => (depth, 0),
            };
            if (depth + dots > Limits.JsonDepth)
                throw InputException.At(path, text.AsSpan(0, token.Index).Count('\n') + 1,
                    $"this is nested deeper than the limit of {Limits.JsonDepth}; check the brackets");
        }
    }

    // A string, a comment, or a character that shapes the document.
    [GeneratedRegex(@"""(?>[^""\\\n]+|\\.)*""?|(?:#|//)[^\n]*|[{}\[\].,=\n]")]
    private static partial Regex Token();
}
