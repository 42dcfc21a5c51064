using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser;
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

    // For each point that agrees: with more that contradict, it is not this place, however much has changed.
    private const double MaxContradicting = 2.5;

    // For each point that agrees: with more that contradict, the whole map is searched for a better pose.
    private const double DoubtfulContradicting = 1;

    // So many times more must agree at a better pose.
    private const double RivalGain = 1.25;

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
        if (!FitsIn(site, moves.Select(move => move.Pose)))
            moves = [];
        var sent = site.ProgressOf(source).LastStep;
        var unsent = contribution with { Scans = contribution.Scans.RemoveAll(scan => scan.Step <= sent) };
        var judged = unsent.Scans.IsEmpty ? new(source, -1) : new ContributionJudge(site, unsent).Judge();
        return judged with { Moves = moves };
    }

    private static bool FitsIn(Site site, IEnumerable<Pose2> poses)
    {
        var founding = site.Scans.Founding?.Scans ?? [];
        Point2[] all =
        [
            .. poses.Select(pose => pose.Position),
            .. founding.Select(scan => scan.Pose.Position),
            .. site.Scans.All.Select(scan => scan.Pose.Position),
        ];
        return all.Length == 0 || double.Max(SpanOf(point => point.X), SpanOf(point => point.Y)) <= SavedMap.MaxExtent;

        double SpanOf(Func<Point2, double> axis) => all.Max(axis) - all.Min(axis);
    }

    private static bool HasBetterRival(PlaceSurvey survey) =>
        survey.Rival.Agreeing > RivalGain * survey.Expected.Agreeing
        && survey.Rival.Score > double.Max(0, survey.Expected.Score) + MinEvidence * survey.Points;

    private Judged Judge()
    {
        var judged = new Judged(claim.Source, claim.Scans[^1].Step);
        var survey = SurveyNearby();
        if ((LimitPassed() ?? Objection(survey)) is { } refusal)
            return judged with { Refusal = refusal };
        var known = survey is { Expected: var there } ? there.Agreeing + there.Contradicting - there.Vanished : 0;
        var isNewGround = survey is null || known < MinKnown * survey.Points;
        return judged with { IsNewGround = isNewGround, Scans = NewScans.Of(site.Scans, claim, submap) };
    }

    private string? LimitPassed()
    {
        if (site.ScanCount >= MaxScans)
            return $"the site has its limit of {MaxScans:N0} scans";
        if (!FitsIn(site, claim.Scans.Select(scan => scan.Posed.Pose)))
            return $"the site would be more than its limit of {SavedMap.MaxExtent:N0} m across";
        return null;
    }

    /// <returns>Null if nothing speaks against the claim.</returns>
    private string? Objection(PlaceSurvey? survey)
    {
        var there = survey?.Expected ?? default;
        var evidence = MinEvidence * (survey?.Points ?? 1);
        var agrees = there.Agreeing >= evidence;
        var conflicts = there.Contradicting >= evidence;
        if (conflicts && there.Contradicting > MaxContradicting * there.Agreeing)
            return $"its walls contradict the site's at {Describe(claimed)}";
        var fitted = there.Match.Pose;
        if (agrees && !Pose2.Identity.IsNear(fitted, Parameters.MaxMisplacement, Parameters.MaxMisrotation))
            return FitsAt(claimed * fitted);
        // On new ground a submap fits better wherever more is known, so only a conflict lets a rival count.
        if (conflicts && HasBetterRival(survey!))
            return FitsAt(claimed * survey!.Rival.Match.Pose);

        var progress = site.ProgressOf(claim.Source);
        var followsAccepted = progress.WasAccepted && progress.LastStep >= claim.CutAt;
        var isBorneOut = agrees && !conflicts;
        var isDoubtful = conflicts && there.Contradicting > DoubtfulContradicting * there.Agreeing;
        return isDoubtful || !(followsAccepted || isBorneOut) ? BetterPlace() : null;
    }

    private string? BetterPlace()
    {
        if (site.Scans.MapFor(claim.Source) is not { } map)
            return null;
        var everywhere = new SearchWindow(Pose2.Identity, map.Extent / 2 + FilteredScan.MaxRange, double.Pi);
        var survey = new GlobalRegistration(map.Reference, submap)
            .Survey(everywhere, map.IsOpenNear, new(map.Middle.Between(claimed), 0, 0));
        return HasBetterRival(survey) ? FitsAt(map.Middle * survey.Rival.Match.Pose) : null;
    }

    /// <returns>In the frame of the claimed pose; null if nobody else has been near.</returns>
    private PlaceSurvey? SurveyNearby()
    {
        var scans = site.Scans;
        var middle = claim.Scans[claim.Scans.Length / 2].Posed.Pose.Position;
        var survey = (scans.Founding?.Scans ?? []).Concat(SiteScans.InOrder(scans.Survey.Values.Where(IsOfOthers)));
        PosedScan[] nearby = [.. Nearest(survey), .. Nearest(SiteScans.InOrder(scans.Latest(IsOfOthers)))];
        if (nearby.Length == 0)
            return null;
        var window = new SearchWindow(Pose2.Identity, Parameters.RivalTranslation, Parameters.RivalRotation);
        return new GlobalRegistration(new(nearby), submap).Survey(window, (_, _) => true, new(Pose2.Identity, 0, 0));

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
