using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>One version of the map that a fleet shares, with its places and zones. It is immutable.</summary>
internal sealed record Site(SiteScans Scans, Geodetic? Datum)
{
    // For each robot.
    private const int RecentSubmaps = 8;

    /// <summary>1 when it is made, and one more with each change.</summary>
    public long Version { get; init; } = 1;

    /// <inheritdoc cref="SiteView.RedrawnAt"/>
    public long RedrawnAt { get; init; }

    public ImmutableSortedDictionary<string, Pose2> Places { get; init; } = SiteView.Unknown.Places;

    public ImmutableSortedDictionary<string, Zone> Zones { get; init; } = SiteView.Unknown.Zones;

    /// <summary>By the robots' names.</summary>
    public ImmutableSortedDictionary<string, Contributor> Contributors { get; init; } =
        ImmutableSortedDictionary.Create<string, Contributor>(StringComparer.Ordinal);

    /// <summary>Null while it has no scan. The first call takes a time that grows with the map.</summary>
    public SavedMap? Map => Scans.Map;

    /// <summary>Of <see cref="Map"/>.</summary>
    public int ScanCount => Scans.Count;

    /// <param name="datum">For a founding map that has none.</param>
    public static Site Found(SavedMap? founding, Geodetic? datum)
    {
        datum = founding?.Datum ?? datum;
        return new(new(founding, datum, [], []), datum);
    }

    /// <summary>It judges nothing, so it is quick, and gives the same wherever it is done.</summary>
    public Site Apply(SiteChange change)
    {
        var next = this with { Version = Version + 1 };
        return change switch
        {
            PlaceChanged(var name, { } pose) => next with { Places = Places.SetItem(name, pose) },
            PlaceChanged(var name, null) => next with { Places = Places.Remove(name) },
            ZoneChanged(var name, { } zone) => next with { Zones = Zones.SetItem(name, zone) },
            ZoneChanged(var name, null) => next with { Zones = Zones.Remove(name) },
            TakenBack taken => next.Without(taken),
            Judged judged => SurveyCorrection.Apply(next, judged.Source, judged.Moves).With(judged),
            _ => throw new ArgumentOutOfRangeException(nameof(change)),
        };
    }

    /// <summary>Whether it would change nothing, since it has come before.</summary>
    public bool Has(Contribution contribution) => contribution.Scans.IsEmpty
        ? SurveyCorrection.Pending(this, contribution.Source, contribution.Moves).IsEmpty
        : contribution.Scans[^1].Step <= ProgressOf(contribution.Source).LastStep;

    public RunProgress ProgressOf(Source source) =>
        Contributors.GetValueOrDefault(source.Robot, Contributor.New).ProgressOf(source.Run);

    /// <param name="robot">Null for one that has sent nothing yet.</param>
    public SiteView ViewFor(Robot? robot)
    {
        // With a lag a robot forgets its own scans, so it needs the site's copies.
        var hasOwnMap = robot is not null && robot.Slam.Options.Retain is var retain
            && (retain == Retention.All || retain == Retention.Map);
        var map = hasOwnMap && Contribution.SourceOf(robot!) is { } source ? Scans.MapFor(source) : Map;
        return new(Version, map, Places, Zones) { RedrawnAt = RedrawnAt, Peers = PeersOf(robot?.Spec.Site?.Robot) };
    }

    /// <summary>A site has no clock, so "of late" is by how many submaps the others have sent since.</summary>
    private IEnumerable<Point2> PeersOf(string? robot)
    {
        var since = Version - RecentSubmaps * Contributors.Count;
        foreach (var scan in Scans.Newest.Where(scan => scan.Version > since && scan.Source.Robot != robot))
            yield return scan.Pose.Position;
    }

    private Site Without(TakenBack taken) => this with
    {
        Scans = Scans.Changed(scan => scan.Source.Robot == taken.Robot && scan.Version > taken.Since ? null : scan),
        RedrawnAt = Version,
    };

    private Site With(Judged judged)
    {
        if (judged.LastStep < 0)
            return this;
        var scans = Scans;
        foreach (var scan in judged.Scans)
            scans = scans.With(new(judged.Source, Version, judged.IsNewGround, Viewpoint.Of(scan.Posed), scan));
        var name = judged.Source.Robot;
        var contributor = Contributors.GetValueOrDefault(name, Contributor.New).After(judged);
        return this with { Scans = scans, Contributors = Contributors.SetItem(name, contributor) };
    }
}
