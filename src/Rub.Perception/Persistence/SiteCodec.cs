using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Sites;
using static Rub.Perception.Persistence.FilteredScanCodec;

namespace Rub.Perception.Persistence;

/// <summary>Sites and their changes, to and from the store. What cannot be decoded is invalid data.</summary>
internal static class SiteCodec
{
    /// <param name="withFounding">False if its reader has the founding map from elsewhere.</param>
    public static StoredSite Encode(this Site site, bool withFounding = true)
    {
        var scans = site.Scans;
        Source[] sources = [.. scans.All.Select(scan => scan.Source).Distinct()];
        var numbers = sources.Index().ToDictionary(source => source.Item, source => source.Index);
        return new()
        {
            Version = site.Version,
            RedrawnAt = site.RedrawnAt,
            Founding = withFounding ? scans.Founding?.Encode() : null,
            Datum = { site.Datum?.ToArray() ?? [] },
            Sources = { sources.Select(Encode) },
            Survey = { scans.Survey.Values.Select(EncodeScan) },
            Revisits = { scans.Revisits.Values.SelectMany(stack => stack).Select(EncodeScan) },
            Places = { site.Places.Select(place => Encode(new PlaceChanged(place.Key, place.Value))) },
            Zones = { site.Zones.Select(zone => Encode(new ZoneChanged(zone.Key, zone.Value))) },
            Contributors = { site.Contributors.Select(one => Encode(one.Key, one.Value)) },
        };

        StoredSiteScan EncodeScan(SiteScan scan) => new()
        {
            Source = numbers[scan.Source],
            Version = scan.Version,
            IsNewGround = scan.IsNewGround,
            Column = scan.Viewpoint.Column,
            Row = scan.Viewpoint.Row,
            Facing = scan.Viewpoint.Facing,
            Scan = Encode(scan.Scan),
        };
    }

    /// <param name="founding">For one that was encoded without it.</param>
    public static Site Decode(this StoredSite stored, SavedMap? founding = null)
    {
        Source[] sources = [.. stored.Sources.Select(Decode)];
        var datum = ImuCodec.GeodeticOf(stored.Datum);
        var survey = stored.Survey.Select(DecodeScan).GroupBy(scan => scan.Viewpoint)
            .ToImmutableDictionary(scans => scans.Key, scans => scans.First());
        var revisits = stored.Revisits.Select(DecodeScan).GroupBy(scan => scan.Viewpoint.Block)
            .ToImmutableDictionary(stack => stack.Key, stack => stack.ToImmutableArray());
        var site = new Site(new(stored.Founding?.Decode() ?? founding, datum, survey, revisits), datum);
        SiteChange[] named = [.. stored.Places.Select(Decode), .. stored.Zones.Select(Decode)];
        return named.Aggregate(site, (next, change) => next.Apply(change)) with
        {
            Version = stored.Version,
            RedrawnAt = stored.RedrawnAt,
            Contributors = site.Contributors.SetItems(
                stored.Contributors.Select(one => KeyValuePair.Create(one.Robot, Decode(one)))),
        };

        SiteScan DecodeScan(StoredSiteScan scan) => new(
            sources.ElementAtOrDefault(scan.Source) ?? throw new InvalidDataException("a scan has no robot"),
            scan.Version,
            scan.IsNewGround,
            new(scan.Column, scan.Row, scan.Facing),
            Decode(scan.Scan));
    }

    public static StoredSiteChange Encode(this SiteChange change) => change switch
    {
        PlaceChanged place => new() { Place = Encode(place) },
        ZoneChanged zone => new() { Zone = Encode(zone) },
        TakenBack taken => new() { TakenBack = new() { Robot = taken.Robot, Since = taken.Since } },
        Judged judged => new() { Judged = Encode(judged) },
        _ => throw new ArgumentOutOfRangeException(nameof(change)),
    };

    public static SiteChange Decode(this StoredSiteChange stored) => stored switch
    {
        { Place: { } place } => Decode(place),
        { Zone: { } zone } => Decode(zone),
        { TakenBack: { } taken } => new TakenBack(taken.Robot, taken.Since),
        { Judged: { } judged } => Decode(judged),
        _ => throw new InvalidDataException("a change of a site is from a newer version of Rub"),
    };

    public static StoredContribution Encode(this Contribution contribution) => new()
    {
        Source = Encode(contribution.Source),
        Scans = { contribution.Scans.Select(Encode) },
        Moves = { contribution.Moves.Select(Encode) },
        CutAt = contribution.CutAt,
    };

    /// <summary>It may come from another machine, so all that its judge relies on is checked.</summary>
    public static Contribution Decode(this StoredContribution stored)
    {
        if (stored.Scans.Count > Contribution.MaxLength)
            throw new InvalidDataException($"a submap has more than the limit of {Contribution.MaxLength} scans");
        ImmutableArray<SubmapScan> scans = [.. stored.Scans.Select(Decode)];
        var before = -1;
        foreach (var scan in scans)
        {
            if (scan.Step <= before || !Contribution.IsNear(scan, scans[0]))
                throw new InvalidDataException("a submap's scans are out of order, or far apart");
            var sweeps = scan.Posed.Scan.Sweeps;
            if (sweeps.Length > Limits.Lasers
                || sweeps.Any(sweep => sweep.Points.Length + sweep.NoReturnEnds.Length > Limits.Beams))
                throw new InvalidDataException("a submap's scan has more lasers or beams than the limit");
            before = scan.Step;
        }
        return new(Decode(stored.Source), scans) { CutAt = stored.CutAt, Moves = [.. stored.Moves.Select(Decode)] };
    }

    private static StoredJudged Encode(Judged judged)
    {
        var stored = new StoredJudged
        {
            Source = Encode(judged.Source),
            LastStep = judged.LastStep,
            IsNewGround = judged.IsNewGround,
            Scans = { judged.Scans.Select(Encode) },
            Moves = { judged.Moves.Select(Encode) },
        };
        if (judged.Refusal is { } refusal)
            stored.Refusal = refusal;
        return stored;
    }

    private static Judged Decode(StoredJudged stored) => new(Decode(stored.Source), stored.LastStep)
    {
        Refusal = stored.HasRefusal ? stored.Refusal : null,
        IsNewGround = stored.IsNewGround,
        Scans = [.. stored.Scans.Select(Decode)],
        Moves = [.. stored.Moves.Select(Decode).DistinctBy(move => move.Step)],
    };

    private static StoredPlace Encode(PlaceChanged place) =>
        new() { Name = place.Name, Pose = { place.Pose is { } pose ? Numbers(pose) : [] } };

    private static PlaceChanged Decode(StoredPlace stored) =>
        new(stored.Name, stored.Pose.Count > 0 ? PoseOf(stored.Pose) : null);

    private static StoredZone Encode(ZoneChanged changed) => new()
    {
        Name = changed.Name,
        Kind = (StoredZone.Types.Kind)(changed.Zone?.Kind ?? default),
        Corners = { (changed.Zone?.Polygon ?? []).SelectMany(corner => (double[])[corner.X, corner.Y]) },
    };

    private static ZoneChanged Decode(StoredZone stored)
    {
        if (stored.Corners.Count == 0)
            return new(stored.Name, null);
        var isPolygon = stored.Corners.Count >= 6 && stored.Corners.Count % 2 == 0
            && stored.Corners.All(double.IsFinite);
        if (!isPolygon || !Enum.IsDefined(stored.Kind))
            throw new InvalidDataException("a zone is no polygon, or is of a kind from a newer version of Rub");
        var corners = stored.Corners.Chunk(2).Select(corner => new Point2(corner[0], corner[1]));
        return new(stored.Name, new((ZoneKind)stored.Kind, [.. corners]));
    }

    private static StoredSource Encode(Source source) => new() { Robot = source.Robot, Run = source.Run };

    private static Source Decode(StoredSource? stored) => stored is { Robot.Length: > 0 and <= Limits.IdCharacters }
        ? new(stored.Robot, stored.Run)
        : throw new InvalidDataException("a contribution names no robot");

    private static StoredSubmapScan Encode(SubmapScan scan) => new()
    {
        Step = scan.Step,
        Keyframe = scan.Keyframe,
        Pose = { Numbers(scan.Posed.Pose) },
        Outline = scan.Posed.Scan.Encode(),
    };

    private static SubmapScan Decode(StoredSubmapScan? stored) => stored is { Keyframe: >= 0 }
        ? new(stored.Step, stored.Keyframe, new(stored.Outline.Decode(), PoseOnEarth(stored.Pose)))
        : throw new InvalidDataException("a scan of a site is missing");

    private static StoredScanMove Encode(ScanMove move) => new() { Step = move.Step, Pose = { Numbers(move.Pose) } };

    private static ScanMove Decode(StoredScanMove stored) => new(stored.Step, PoseOnEarth(stored.Pose));

    private static Pose2 PoseOnEarth(IList<double> numbers) =>
        PoseOf(numbers) is { Position.Length: <= Limits.Metres } pose
            ? pose
            : throw new InvalidDataException("a scan's pose is too far away");

    private static StoredContributor Encode(string robot, Contributor contributor)
    {
        var runs = contributor.Runs.Select(run => new StoredContributor.Types.Run
        {
            Id = run.Run,
            LastStep = run.LastStep,
            WasAccepted = run.WasAccepted,
        });
        var stored = new StoredContributor
        {
            Robot = robot,
            Runs = { runs },
            Accepted = contributor.Accepted,
            Refused = contributor.Refused,
        };
        if (contributor.LastRefusal is { } refusal)
            stored.LastRefusal = refusal;
        return stored;
    }

    private static Contributor Decode(StoredContributor stored) => new()
    {
        Runs = [.. stored.Runs.Select(run => new RunProgress(run.Id, run.LastStep, run.WasAccepted))],
        Accepted = stored.Accepted,
        Refused = stored.Refused,
        LastRefusal = stored.HasLastRefusal ? stored.LastRefusal : null,
    };
}
