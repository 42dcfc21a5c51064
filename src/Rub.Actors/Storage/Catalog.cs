using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage;

/// <summary>The ids of the store's robots and sites.</summary>
/// <param name="SiteOf">By robot, for those that are in one. The site may have been deleted.</param>
internal sealed record Catalog(
    ImmutableSortedSet<string> Robots, ImmutableSortedSet<string> Sites, ImmutableDictionary<string, string> SiteOf)
{
    private static readonly ImmutableSortedSet<string> NoIds =
        ImmutableSortedSet.Create<string>(StringComparer.Ordinal);

    public static Catalog Empty { get; } = new(NoIds, NoIds, ImmutableDictionary<string, string>.Empty);

    public ImmutableSortedSet<string> RobotsIn(string site) =>
        NoIds.Union(SiteOf.Where(entry => entry.Value == site).Select(entry => entry.Key));

    /// <summary>Whether it would change nothing.</summary>
    public bool Reflects(CatalogChanged change) => After(change) == this;

    public Catalog After(CatalogChanged change) => change switch
    {
        { Robot: "", Present: true } => this with { Sites = Sites.Add(change.Site) },
        { Robot: "" } => this with { Sites = Sites.Remove(change.Site) },
        { Present: false } => new(Robots.Remove(change.Robot), Sites, SiteOf.Remove(change.Robot)),
        { Site: "" } => new(Robots.Add(change.Robot), Sites, SiteOf.Remove(change.Robot)),
        _ => new(Robots.Add(change.Robot), Sites, SiteOf.SetItem(change.Robot, change.Site)),
    };
}
