using Rub.Perception.Persistence;
using Rub.Perception.Sites;

namespace Rub.Actors.Wire;

/// <summary>One version of a site, and the cursor that names it. Nobody may change that.</summary>
internal sealed record SiteCopy(Site Site, SiteCursor Cursor)
{
    /// <param name="copy">The one whose cursor the update answers; null if there was none.</param>
    /// <exception cref="InvalidDataException">The update is damaged, or does not follow the copy.</exception>
    public static SiteCopy After(SiteCopy? copy, SiteUpdate update)
    {
        var cursor = update.Cursor ?? throw new InvalidDataException("an update of a site has no cursor");
        var site = copy?.Cursor.Incarnation == cursor.Incarnation ? copy.Site : null;
        if (update.Whole is { } whole)
            site = whole.Decode(update.Founding?.Decode() ?? site?.Scans.Founding);
        foreach (var change in update.Changes)
            site = site?.Apply(change.Decode());
        if (site?.Version != cursor.Version)
            throw new InvalidDataException("an update of a site does not follow the version that was asked for");
        return cursor.Equals(copy?.Cursor) ? copy! : new(site, cursor);
    }

    /// <summary>All of it, but for a founding map that the reader has. Its cost grows with the map.</summary>
    /// <param name="after">What the reader has; null for nothing.</param>
    public SiteUpdate Whole(SiteCursor? after) => new()
    {
        Cursor = Cursor,
        Whole = Site.Encode(withFounding: false),
        Founding = after?.Incarnation == Cursor.Incarnation ? null : Site.Scans.Founding?.Encode(),
    };
}
