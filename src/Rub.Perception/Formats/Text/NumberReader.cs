using System.Globalization;

namespace Rub.Perception.Formats.Text;

/// <summary>
/// Reads one file's numbers with a decimal point or a decimal comma, whatever the locale. It remembers which the file
/// uses, because only that tells whether 1,234 is one or a thousand.
/// </summary>
internal sealed class NumberReader
{
    private const int LongestRespelled = 128;

    private Usage point, comma;

    /// <summary>Once all is read: a number whose mark may as well group thousands.</summary>
    public (int Line, string Text)? Ambiguous
    {
        get
        {
            var usesOnlyCommas = comma.IsProven && !point.IsProven;
            if (!usesOnlyCommas && comma.FirstAmbiguous is not null)
                return comma.FirstAmbiguous;
            return comma.IsProven ? point.FirstAmbiguous : null;
        }
    }

    /// <summary>Also takes NaN and infinity, a typographic minus, and Fortran's D for E.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out double number)
    {
        if (double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out number))
            return text[^1] != '\0';
        if (text.Length > LongestRespelled || text.Contains('\0'))
            return false;
        Span<char> plain = stackalloc char[text.Length];
        for (var i = 0; i < text.Length; i++)
            plain[i] =
                text[i] switch { ',' => '.', '\u2212' or '\u2013' => '-', 'D' or 'd' => 'e', var other => other };
        if (double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out number))
            return true;
        number = double.PositiveInfinity;
        return plain.TrimStart("+-").Equals("inf", StringComparison.OrdinalIgnoreCase);
    }

    public bool TryRead(ReadOnlySpan<char> text, int line, out double number)
    {
        if (!TryParse(text, out number))
            return false;
        var mark = text.IndexOfAny('.', ',');
        if (mark < 0)
            return true;
        ref var usage = ref text[mark] == '.' ? ref point : ref comma;
        var whole = text[..mark].TrimStart("+-\u2212");
        var hasThreeDigitsAfter = text.Length - mark == 4 && !text[(mark + 1)..].ContainsAnyExceptInRange('0', '9');
        var mayGroupThousands = hasThreeDigitsAfter && whole.Length is >= 1 and <= 3 && whole[0] != '0';
        if (mayGroupThousands)
            usage.FirstAmbiguous ??= (line, text.ToString());
        else
            usage.IsProven = true;
        return true;
    }

    private record struct Usage(bool IsProven, (int Line, string Text)? FirstAmbiguous);
}
