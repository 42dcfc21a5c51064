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

    /// <summary>False until the first scan.</summary>
    public required bool IsTracked { get; init; }

    /// <summary>Null if the robot has had none since it was loaded.</summary>
    public required LatestScan? Latest { get; init; }

    /// <summary>The step from which the belief knows nothing of the earlier poses.</summary>
    public required int CutAt { get; init; }

    /// <summary>The keyframes from this step on have no sure pose.</summary>
    public required int UncertainSince { get; init; }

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

    /// <summary>The saved map, and then the robot's own scans whose poses are sure, the earliest first.</summary>
    public ImmutableArray<PosedScan> Scans(IReadOnlyDictionary<Key, Value> poses)
    {
        var own =
            from keyframe in Keyframes.TakeWhile(keyframe => keyframe.Step < UncertainSince)
            orderby keyframe.Current.Step
            select new PosedScan(keyframe.Current.Scan, poses[Key.Pose(Space.Planar, keyframe.Step)].AsPose2());
        return [.. Saved?.Scans ?? [], .. own];
    }
}
