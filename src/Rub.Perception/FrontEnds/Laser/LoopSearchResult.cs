using System.Diagnostics;
using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>What a search for one keyframe has found, among the robot's own scans and in its map.</summary>
/// <param name="InMap">Null without a saved map, unless the robot has resumed or was carried.</param>
internal sealed record LoopSearchResult(
    Keyframe Keyframe, ImmutableArray<RelativePoseFactor> Closures, MapSearchResult? InMap, double Milliseconds)
    : ISearchResult
{
    /// <summary>See <see cref="ViewpointCheck.ExcessOf"/>.</summary>
    public double? Excess { get; init; }

    /// <summary>Of the closures; see <see cref="MatchNoise.InnovationOf"/>.</summary>
    public ImmutableArray<double> Innovations { get; init; } = [];

    /// <summary>A keyframe with a slight sign of a move fits another place much better than its own.</summary>
    public bool IsElsewhere { get; init; }

    /// <summary>The keyframe contradicts the earlier scans of its place, which is such a sign.</summary>
    public bool NeedsCheck { get; init; }

    public IEnumerable<Factor> Factors => Closures;

    /// <summary>The search for the newest keyframe.</summary>
    public static BackgroundTask<ISearchResult> Search(
        SlamState slam, LaserFrontEnd laser, Localization localization) =>
        new(() => Run(slam, laser, localization), IfFailed: new LoopSearchResult(laser.Local.Newest, [], null, 0))
        {
            IsUrgent = laser.History.Tries == 0 && HasUncheckedPose(slam, laser, localization),
        };

    public bool IsAwaitedBy(PerceptionState perception) => Keyframe.Step > perception.Find<LaserFrontEnd>()!.Searched;

    public ISearchResult? WithoutMeasurements() =>
        Closures.IsEmpty && InMap?.Fix is null ? null : this with { Closures = [], InMap = null };

    /// <summary>With what this search has shown of the matches' errors.</summary>
    public MatchNoise Taught(MatchNoise noise)
    {
        if (Excess is { } excess)
            noise = noise.AfterCheck(excess);
        foreach (var innovation in Innovations)
            noise = noise.AfterInnovation(innovation);
        return InMap?.Innovation is { } ofFix ? noise.AfterInnovation(ofFix) : noise;
    }

    /// <summary>Whether the robot is lost only until a scan bears out the pose that its user has given.</summary>
    private static bool HasUncheckedPose(SlamState slam, LaserFrontEnd laser, Localization localization)
    {
        if (localization.State != TrackingState.Lost)
            return false;
        if (laser.Relocalization is { } resumed)
            return resumed.IsPoseGiven;
        return localization.CutAt == 0
            && laser.NominalCovariance(slam).TranslationSigma <= LaserParameters.Default.MaxGuessTranslation;
    }

    private static LoopSearchResult Run(SlamState slam, LaserFrontEnd laser, Localization localization)
    {
        var started = Stopwatch.GetTimestamp();
        ImmutableArray<RelativePoseFactor> closures = [];
        ImmutableArray<double> innovations = [];
        MapSearchResult? inMap = null;
        var isElsewhere = laser.Kidnaps.SuspectAt is { } suspect && KidnapCheck.IsElsewhere(slam, laser, suspect);
        if (isElsewhere)
            return new(laser.Local.Newest, [], null, Milliseconds()) { IsElsewhere = true };
        if (laser.Kidnaps.Open is { } kidnapping)
            inMap = new KidnapSearch(slam, laser, localization).Run(kidnapping);
        else if (laser.IsRelocalizing(localization))
        {
            if (laser.HasMapFor(localization))
                inMap = (laser.Relocalization ?? new()).Search(slam, laser, localization);
        }
        else
        {
            var mapSearch = laser.Map is { } map ? new MapSearch(slam, laser, map, localization) : null;
            inMap = mapSearch?.Find();
            // The robot's own old scans go stale, and a site's map does not.
            var isSureInSite = laser.Site is not null && inMap is { Verdict: MapVerdict.Sure, IsBeyondMap: false };
            if (laser.KeepsScans && !isSureInSite)
            {
                var search = new LoopClosureSearch(slam, laser);
                var found = search.Run(laser.Loss).ToList();
                // Its closures would tie the robot to the wrong place.
                if (laser.Map is null && laser.Kidnaps.MayCheck(slam.Step, wheelsRoll: false) && search.IsContradicted)
                    return new(laser.Local.Newest, [], null, Milliseconds()) { NeedsCheck = true };
                closures = [.. found.Select(one => one.Closure)];
                innovations = [.. found.Select(one => one.Innovation)];
            }
            if (inMap is { } result)
                inMap = mapSearch!.Judge(result, closures.Any(one => one.From.Index < localization.CutAt));
            else if (laser.Kidnaps.ApartSince > 0)
                inMap = new KidnapSearch(slam, laser, localization).Rejoin();
        }
        var excess = ViewpointCheck.ExcessOf(laser.Local);
        return new(laser.Local.Newest, closures, inMap, Milliseconds())
        {
            Excess = excess,
            Innovations = innovations,
        };

        double Milliseconds() => Stopwatch.GetElapsedTime(started).TotalMilliseconds;
    }
}
