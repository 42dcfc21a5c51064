using System.Collections.Concurrent;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Mapping;

namespace Rub.Perception.Sites;

/// <summary>
/// All the scans of a site. Their number is bounded by its floor, however long it lives: each viewpoint has at most one
/// survey scan, which stays, and each block of viewpoints has a few revisits, of which the newest are in the map. The
/// others are there for when those are taken back.
/// </summary>
internal sealed class SiteScans
{
    // Of a block's revisits: those in the map, which are as many as one drive through it leaves; and all that are kept.
    private const int Shown = 2, MaxRevisits = 3 * Shown;

    private readonly Geodetic? datum;
    private readonly Lazy<SavedMap?> map;
    private readonly Lazy<HashSet<Source>> surveyors;
    private readonly ConcurrentDictionary<Source, Lazy<SavedMap?>> mapsOfSurveyors = [];

    public SiteScans(
        SavedMap? founding,
        Geodetic? datum,
        ImmutableDictionary<Viewpoint, SiteScan> survey,
        ImmutableDictionary<Viewpoint, ImmutableArray<SiteScan>> revisits)
    {
        this.datum = datum;
        Founding = founding;
        Survey = survey;
        Revisits = revisits;
        map = new(() => MapOf(_ => true));
        surveyors = new(() => [.. All.Where(scan => scan.IsNewGround).Select(scan => scan.Source)]);
    }

    /// <summary>The map that the site was made from. It never changes or moves.</summary>
    public SavedMap? Founding { get; }

    /// <summary>The first scans of ground that the founding map lacks.</summary>
    public ImmutableDictionary<Viewpoint, SiteScan> Survey { get; }

    /// <summary>By <see cref="Viewpoint.Block"/>, the newest last.</summary>
    public ImmutableDictionary<Viewpoint, ImmutableArray<SiteScan>> Revisits { get; }

    /// <summary>Null if there is no scan.</summary>
    public SavedMap? Map => map.Value;

    /// <summary>Those that robots have sent, whether or not they are in the map.</summary>
    public IEnumerable<SiteScan> All => Survey.Values.Concat(Revisits.Values.SelectMany(stack => stack));

    /// <summary>The last scan of each robot, by their names. Threads that race here make equal ones.</summary>
    public IReadOnlyList<SiteScan> Newest => field ??=
    [
        .. All.GroupBy(scan => scan.Source.Robot, (_, scans) => scans.MaxBy(scan => (scan.Version, scan.Scan.Step))!)
            .OrderBy(scan => scan.Source.Robot, StringComparer.Ordinal),
    ];

    /// <summary>Of the map.</summary>
    public int Count => (Founding?.Scans.Length ?? 0) + Survey.Count + Latest(_ => true).Count();

    /// <summary>The earliest first.</summary>
    public static IEnumerable<PosedScan> InOrder(IEnumerable<SiteScan> scans) =>
        scans.OrderBy(scan => scan.Version).ThenBy(scan => scan.Scan.Step).Select(scan => scan.Scan.Posed);

    /// <summary>For each block, the newest revisits that count.</summary>
    public IEnumerable<SiteScan> Latest(Func<SiteScan, bool> counts) =>
        Revisits.Values.SelectMany(stack => stack.Where(counts).TakeLast(Shown));

    /// <summary>
    /// Without the robot's own scans of new ground. Those would confirm its drift, and it could then close no loop.
    /// </summary>
    public SavedMap? MapFor(Source robot)
    {
        if (!surveyors.Value.Contains(robot))
            return Map;
        return mapsOfSurveyors.GetOrAdd(robot, _ => new(() => MapOf(Counts))).Value;

        bool Counts(SiteScan scan) => !scan.IsNewGround || scan.Source != robot;
    }

    /// <summary>Whether the map would still be within <see cref="SavedMap.MaxExtent"/> with scans at these.</summary>
    public bool HasRoomFor(IEnumerable<Pose2> poses)
    {
        var founding = Founding?.Scans ?? [];
        Pose2[] all = [.. poses, .. founding.Select(scan => scan.Pose), .. All.Select(scan => scan.Pose)];
        return all.Length == 0 || double.Max(SpanOf(pose => pose.X), SpanOf(pose => pose.Y)) <= SavedMap.MaxExtent;

        double SpanOf(Func<Pose2, double> axis) => all.Max(axis) - all.Min(axis);
    }

    public SiteScans With(SiteScan scan)
    {
        if (scan.IsNewGround && !Survey.ContainsKey(scan.Viewpoint))
            return new(Founding, datum, Survey.Add(scan.Viewpoint, scan), Revisits);
        var stack = Revisits.GetValueOrDefault(scan.Viewpoint.Block, []).Add(scan);
        if (stack.Length > MaxRevisits)
            stack = stack.RemoveAt(LeastNeeded(stack));
        return new(Founding, datum, Survey, Revisits.SetItem(scan.Viewpoint.Block, stack));
    }

    /// <param name="change">Gives null for a scan that goes.</param>
    public SiteScans Changed(Func<SiteScan, SiteScan?> change)
    {
        var survey = Survey.Values.Select(change).OfType<SiteScan>();
        var revisits = Revisits.Values
            .Select(stack => stack.Select(change).OfType<SiteScan>().ToImmutableArray())
            .Where(stack => !stack.IsEmpty);
        return new(
            Founding,
            datum,
            survey.ToImmutableDictionary(scan => scan.Viewpoint),
            revisits.ToImmutableDictionary(stack => stack[0].Viewpoint.Block));
    }

    /// <summary>The oldest that its own robot has replaced, so that no robot can push out all the others.</summary>
    private static int LeastNeeded(ImmutableArray<SiteScan> stack)
    {
        for (var at = 0; at < stack.Length; at++)
            if (stack.Skip(at + 1).Count(later => later.Source.Robot == stack[at].Source.Robot) >= Shown)
                return at;
        return 0;
    }

    private SavedMap? MapOf(Func<SiteScan, bool> counts)
    {
        PosedScan[] survey = [.. InOrder(Survey.Values.Where(counts))];
        PosedScan[] revisits = [.. InOrder(Latest(counts))];
        if (Founding is not null || survey.Length > 0)
            return SavedMap.Extending(Founding, survey, revisits, datum);
        return revisits.Length > 0 ? SavedMap.Extending(null, revisits, [], datum) : null;
    }
}
