using System.Globalization;

namespace Rub.Actors.Wire;

// What the generated messages of sites lack.

internal sealed partial class SiteCursor
{
    /// <summary>For a URL's query.</summary>
    public string ToText() => string.Create(CultureInfo.InvariantCulture, $"{Incarnation}-{Version}-{Stamp}");

    /// <returns>Null unless it is as <see cref="ToText"/> writes it.</returns>
    public static SiteCursor? FromText(string text)
    {
        if (text.Split('-') is not [var first, var second, var third])
            return null;
        if (NumberOf(first) is not { } incarnation || NumberOf(third) is not { } stamp)
            return null;
        return NumberOf(second) is { } version and <= long.MaxValue
            ? new() { Incarnation = incarnation, Version = (long)version, Stamp = stamp }
            : null;
    }

    private static ulong? NumberOf(string text) =>
        ulong.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;
}

internal sealed partial class SiteQuery
{
    /// <summary>It is drawn from the whole map.</summary>
    public bool IsMap =>
        Document is not (SiteDocument.Status or SiteDocument.Places or SiteDocument.Zones or SiteDocument.Changes);

    public bool MayTakeLong => IsMap || Wait;
}
