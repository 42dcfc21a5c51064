using System.Text;
using Rub.Actors.Storage;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>The catalog's lists, a page at a time.</summary>
internal static class CatalogPages
{
    // Of a page's ids, so that it fits in one message between nodes.
    private const int MaxBytes = 96 * 1024;

    /// <param name="site">Empty for all robots.</param>
    public static ListAnswer OfRobots(Catalog catalog, string site, ListQuery query)
    {
        var robots = site.Length > 0 ? catalog.RobotsIn(site) : catalog.Robots;
        var page = new ListAnswer { Total = robots.Count };
        var bytes = 0;
        foreach (var id in Following(robots, query))
        {
            var entry = new RobotEntry { Id = id };
            if (catalog.SiteOf.TryGetValue(id, out var own))
                entry.Site = own;
            bytes += Encoding.UTF8.GetByteCount(id + own);
            if (bytes > MaxBytes)
                break;
            page.Robots.Add(entry);
        }
        if (page.Robots is [.., var last] && last.Id != robots.Max)
            page.Next = last.Id;
        return page;
    }

    public static SitesAnswer OfSites(Catalog catalog, ListQuery query)
    {
        var page = new SitesAnswer
        {
            Total = catalog.Sites.Count,
            Sites = { Following(catalog.Sites, query).Select(id => new SiteEntry { Id = id }) },
        };
        if (page.Sites is [.., var last] && last.Id != catalog.Sites.Max)
            page.Next = last.Id;
        return page;
    }

    private static IEnumerable<string> Following(ImmutableSortedSet<string> ids, ListQuery query)
    {
        var found = ids.IndexOf(query.After);
        var first = found < 0 ? ~found : found + 1;
        return Enumerable.Range(first, int.Min(query.Limit, ids.Count - first)).Select(at => ids[at]);
    }
}
