using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Sites;

/// <summary>
/// Judges a contribution against what the site has from others, since a robot that is sure of a wrong place agrees with
/// itself. A poor fit is no reason to refuse it, for that is what moved stock looks like. A better pose is.
/// </summary>
internal sealed class ContributionJudge
{
    /// <summary>In scans: the most that a site's map may have.</summary>
    public const int MaxScans = 200_000;

    // The nearest so many of the survey's scans, and as many revisits.
    private const int ReferenceScans = 20;

    // Of a submap's points: if fewer lie on known walls or floor, it shows new ground.
    private const double MinKnown = 0.6;

    // Of its points: fewer that agree do not hold its pose, and fewer that contradict are people.
    private const double MinEvidence = 0.15;

    // Of its points: so many more must fit at another pose for that to be a better one.
    private const double MinGain = 0.03;

    // For each point that agrees: with more that contradict, it is not this place, however much has changed.
    private const double MaxContradicting = 2.5;

    // For each point that agrees: with more that contradict, the whole map is searched for a better pose.
    private const double DoubtfulContradicting = 1;

    // So many times more must agree at a better pose.
    private const double RivalGain = 1.25;

    // Of its points: on ground that nobody has seen, only a double that scores this much speaks against it.
    private const double MinScoreOfDouble = 0.8;

    private readonly Site site;
    private readonly Contribution claim;
    private readonly LocalMap submap;
    private readonly Pose2 claimed;

    private ContributionJudge(Site site, Contribution claim)
    {
        this.site = site;
        this.claim = claim;
        submap = new([.. claim.Scans.Select(scan => new Keyframe(scan.Step, scan.Posed.Scan, scan.Posed.Pose, 0))]);
        claimed = submap.Newest.Tracked;
    }

    private static SiteParameters Parameters => SiteParameters.Default;

    /// <summary>It may search the whole map, so it is for the background.</summary>
    public static Judged Judge(Site site, Contribution contribution)
    {
        var source = contribution.Source;
        var moves = SurveyCorrection.Pending(site, source, contribution.Moves);
        var sent = site.ProgressOf(source).LastStep;
        var unsent = contribution with { Scans = contribution.Scans.RemoveAll(scan => scan.Step <= sent) };
        if (unsent.Scans.IsEmpty)
            return new(source, -1) { Moves = moves };
        // The submap is already where the closure has put it, and the moves stand or fall with it.
        var judged = new ContributionJudge(SurveyCorrection.Apply(site, source, moves), unsent).Judge();
        return judged.Refusal is null ? judged with { Moves = moves } : judged;
    }

    private static bool HasBetterRival(PlaceSurvey survey) =>
        survey.Rival.Agreeing > RivalGain * survey.Expected.Agreeing
        && survey.Rival.Score > double.Max(0, survey.Expected.Score) + MinEvidence * survey.Points;

    private Judged Judge()
    {
        var judged = new Judged(claim.Source, claim.Scans[^1].Step);
        var nearby = MapNearby();
        if ((LimitPassed() ?? Objection(nearby)) is { } refusal)
            return judged with { Refusal = refusal };
        return judged with { IsNewGround = nearby is null || !Knows(nearby), Scans = KeptScans.Of(claim, submap) };
    }

    private bool Knows(ReferenceMap nearby)
    {
        var cloud = submap.Query.Cloud;
        var known = cloud.Count(surfel =>
            nearby.Occupancy.At(new(surfel.Point.X, surfel.Point.Y)) != Occupancy.Unknown
            || nearby.Index.FindNearest(surfel.Point, surfel.Normal) is not null);
        return known >= MinKnown * cloud.Length;
    }

    private string? LimitPassed()
    {
        if (site.ScanCount >= MaxScans)
            return $"the site has its limit of {MaxScans:N0} scans";
        if (!site.Scans.HasRoomFor(claim.Scans.Select(scan => scan.Posed.Pose)))
            return $"the site would be more than its limit of {SavedMap.MaxExtent:N0} m across";
        return null;
    }

    /// <returns>Null if nothing speaks against the claim.</returns>
    private string? Objection(ReferenceMap? nearby)
    {
        var window = new SearchWindow(Pose2.Identity, Parameters.RivalTranslation, Parameters.RivalRotation);
        var survey = nearby is null
            ? null
            : new GlobalRegistration(nearby, submap).Survey(window, (_, _) => true, new(Pose2.Identity, 0, 0));
        var there = survey?.Expected ?? default;
        var evidence = MinEvidence * int.Max(1, survey?.Points ?? 0);
        var agrees = there.Agreeing >= evidence;
        var conflicts = there.Contradicting >= evidence;
        if (conflicts && there.Contradicting > MaxContradicting * there.Agreeing)
            return $"its walls contradict the site's at {Describe(claimed)}";
        var fitted = there.Match.Pose;
        var isAside = !Pose2.Identity.IsNear(fitted, Parameters.MaxMisplacement, Parameters.MaxMisrotation);
        // Along a wall that the two share, a match may slide without gaining anything.
        if (agrees && isAside && (conflicts || GainOf(there.Match, nearby!) >= MinGain))
            return FitsAt(claimed * fitted);
        // On new ground a submap fits better wherever more is known, so only a conflict lets a rival count.
        if (conflicts && HasBetterRival(survey!))
            return FitsAt(claimed * survey!.Rival.Match.Pose);

        var progress = site.ProgressOf(claim.Source);
        var followsAccepted = progress.WasAccepted && progress.LastStep >= claim.CutAt;
        var isBorneOut = agrees && !conflicts;
        var isDoubtful = conflicts && there.Contradicting > DoubtfulContradicting * there.Agreeing;
        return isDoubtful || !(followsAccepted || isBorneOut) ? BetterPlace(conflicts) : null;
    }

    /// <summary>The fraction of the submap's points that fit at a match, less that at the claimed pose.</summary>
    private double GainOf(in IcpResult match, ReferenceMap nearby) =>
        match.Fitness - PointToLineIcp.FitnessAt(nearby.Index, submap.Query.Cloud, Pose2.Identity);

    private string? BetterPlace(bool conflicts)
    {
        if (site.Scans.MapFor(claim.Source) is not { } map)
            return null;
        var survey = new GlobalRegistration(map.Reference, submap)
            .Survey(map.Everywhere, map.IsOpenNear, new(map.Middle.Between(claimed), 0, 0));
        var isDouble = survey.Rival.Score >= MinScoreOfDouble * survey.Points;
        return HasBetterRival(survey) && (conflicts || isDouble)
            ? FitsAt(map.Middle * survey.Rival.Match.Pose)
            : null;
    }

    /// <returns>In the frame of the claimed pose; null if nobody else has been near.</returns>
    private ReferenceMap? MapNearby()
    {
        var scans = site.Scans;
        var middle = claim.Scans[claim.Scans.Length / 2].Posed.Pose.Position;
        var survey = (scans.Founding?.Scans ?? []).Concat(SiteScans.InOrder(scans.Survey.Values.Where(IsOfOthers)));
        PosedScan[] nearby = [.. Nearest(survey), .. Nearest(SiteScans.InOrder(scans.Latest(IsOfOthers)))];
        return nearby.Length == 0 ? null : new(nearby);

        bool IsOfOthers(SiteScan scan) => scan.Source != claim.Source;

        // They keep their order, since a later scan overrules an earlier one.
        IEnumerable<PosedScan> Nearest(IEnumerable<PosedScan> all) => all
            .Select((scan, order) => (scan, order, Distance: (scan.Pose.Position - middle).Length))
            .Where(one => one.Distance <= Parameters.JudgingRadius)
            .OrderBy(one => one.Distance)
            .Take(ReferenceScans)
            .OrderBy(one => one.order)
            .Select(one => one.scan with { Pose = claimed.Between(one.scan.Pose) });
    }

    private string FitsAt(in Pose2 pose) => $"it fits better at {Describe(pose)} than at {Describe(claimed)}";

    private static string Describe(in Pose2 pose) =>
        FormattableString.Invariant($"[{pose.X:F2}, {pose.Y:F2}, {pose.Heading:F2}]");
}
