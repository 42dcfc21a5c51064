using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>The newest scan, whether or not it is a keyframe.</summary>
/// <param name="Scans">One for each laser.</param>
/// <param name="Filtered">Without what travels with the robot.</param>
/// <param name="Whole">With every return.</param>
internal sealed record LatestScan(int Step, ImmutableArray<LaserScan> Scans, FilteredScan Filtered, FilteredScan Whole);

/// <summary>A robot's scans as the planner and the writers of maps see them. It is immutable.</summary>
/// <param name="Keyframes">Those whose poses are in the belief, by step.</param>
/// <param name="Recent">Those that the robot tracks by, whether or not it keeps them.</param>
internal sealed record ScanMap(SavedMap? Saved, ImmutableList<Keyframe> Keyframes, ImmutableArray<Keyframe> Recent)
{
    /// <summary>False for a robot that only finds itself in its saved map.</summary>
    public required bool KeepsScans { get; init; }

    /// <summary>Null unless the robot is in a site. <see cref="Saved"/> is then the site's map.</summary>
    public SiteView? Site { get; init; }

    /// <summary>By name: the site's, unless a plan has more of its own.</summary>
    public ImmutableSortedDictionary<string, Zone> Zones { get => field ?? (Site ?? SiteView.Unknown).Zones; init; }

    /// <summary>False until the first scan.</summary>
    public required bool IsTracked { get; init; }

    /// <summary>Null if the robot has had none since it was loaded.</summary>
    public required LatestScan? Latest { get; init; }

    /// <summary>The step from which the belief knows nothing of the earlier poses.</summary>
    public required int CutAt { get; init; }

    /// <summary>The keyframes from this step on have no sure pose.</summary>
    public required int UncertainSince { get; init; }

    /// <summary>The keyframes up to this step have been looked for in the older scans.</summary>
    public int Searched { get; init; }

    /// <summary>The robot's pose in the frame of <see cref="Keyframe.Tracked"/>.</summary>
    public required Pose2 Tracked { get; init; }

    /// <summary>Of that pose, against the walls in view.</summary>
    public required Matrix3 TrackingCovariance { get; init; }

    /// <summary>The last step that has changed the scans of all keyframes.</summary>
    public int RemountedAt { get; init; }

    /// <summary>In metres, along a straight path.</summary>
    public required double KeyframeSpacing { get; init; }

    /// <summary>The nominal covariance that no match is better than.</summary>
    public required Matrix3 MatchFloor { get; init; }

    /// <summary>A match's real variance over its nominal one, as expected after so many more keyframes.</summary>
    public required Func<int, double> VarianceFactorAfter { get; init; }

    public int Count => (Saved?.Scans.Length ?? 0) + Keyframes.Count;

    /// <summary>
    /// The robot's scans from before this step are drawn under its site's, which has had them, and newer ones since.
    /// </summary>
    public int RecentSince => Site is null || Recent.IsEmpty ? 0 : Recent[0].Step;

    /// <summary>The saved map's scans and the robot's own whose poses are sure, the earliest first.</summary>
    public ImmutableArray<PosedScan> Scans(IReadOnlyDictionary<Key, Value> poses) => InOrder(OwnScans(poses));

    /// <summary>
    /// Those with all that the robot has driven over; and its newest scan, if that shows that something has left since
    /// the last keyframe. A robot at rest keeps no scan for that.
    /// </summary>
    /// <param name="poses">Of every step that is remembered.</param>
    public ImmutableArray<PosedScan> ScansToDraw(IReadOnlyDictionary<Key, Value> poses)
    {
        var own = OwnScans(poses);
        if (own.Count == 0)
            return InOrder(own);
        if (Latest is { } latest && latest.Step > own[^1].Step && latest.Step < UncertainSince
            && poses.TryGetValue(Key.Pose(Space.Planar, latest.Step), out var pose))
        {
            var newest = new PosedScan(latest.Filtered, pose.AsPose2());
            if (FreeRanges.SeesThrough(newest, own[^1].Scan))
                own.Add((latest.Step, newest));
        }
        return InOrder([.. own.Select(one => one.Step).Zip(Trail.Add(own, poses, this))]);
    }

    /// <summary>With the steps at which they were taken, and in that order.</summary>
    private List<(int Step, PosedScan Scan)> OwnScans(IReadOnlyDictionary<Key, Value> poses)
    {
        List<(int Step, PosedScan Scan)> own = [];
        Keyframe? before = null;
        foreach (var keyframe in Keyframes.TakeWhile(keyframe => keyframe.Step < UncertainSince))
        {
            var pose = poses[Key.Pose(Space.Planar, keyframe.Step)].AsPose2();
            var (taken, scan) = keyframe.Current;
            own.Add((taken, new(scan, pose) { Trail = Trail.Between(before, keyframe) }));
            before = keyframe;
        }
        return [.. own.OrderBy(one => one.Step)];
    }

    private ImmutableArray<PosedScan> InOrder(List<(int Step, PosedScan Scan)> own) =>
    [
        .. Saved?.Scans[..Saved.SyntheticCount] ?? [],
        .. own.Where(one => one.Step < RecentSince).Select(one => one.Scan),
        .. Saved?.RealScans ?? [],
        .. own.Where(one => one.Step >= RecentSince).Select(one => one.Scan),
    ];
}
