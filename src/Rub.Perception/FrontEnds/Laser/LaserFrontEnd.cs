using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.FrontEnds.Laser.Matching;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>How many scans have come, and what has become of them.</summary>
/// <param name="Unmatched">Scans that fitted nowhere, so that the odometry stood in.</param>
/// <param name="Late">Closures that were found only after one of their poses had left the belief.</param>
internal readonly record struct LaserCounts(long Scans, long Keyframes, long Unmatched, long Closures, long Late);

/// <summary>The newest scan, whether or not it is a keyframe.</summary>
internal sealed record LatestScan(int Step, LaserScan Scan, FilteredScan Filtered);

/// <summary>What a robot remembers of its scans. <see cref="LaserStep"/> takes it from one step to the next.</summary>
internal sealed record LaserFrontEnd
{
    /// <summary>For a pose that could be anywhere in a building, facing any way.</summary>
    public static Noise Anywhere { get; } = Noise.FromSigmas(1000, 1000, 10);

    public SavedMap? Map { get; init; }

    /// <summary>The robot adds to its saved map.</summary>
    public bool Extends { get; init; }

    /// <summary>On closures.</summary>
    public Loss Loss { get; init; } = Loss.Of(LossKind.Graduated);

    /// <summary>Null before the first scan.</summary>
    public Tracking? Tracking { get; init; }

    /// <summary>For plans and the dashboard. A restart forgets it.</summary>
    public LatestScan? Latest { get; init; }

    public LocalMap Local { get; init; } = LocalMap.Empty;

    public KeyframeStore Keyframes { get; init; } = KeyframeStore.None;

    /// <summary>
    /// The keyframes up to this step need no search: their findings have been taken, or would be of no use.
    /// </summary>
    public int Searched { get; init; } = -1;

    public Whereabouts Whereabouts { get; init; } = Whereabouts.Unknown;

    /// <summary>From when the robot resumes until it is found. A restart forgets it.</summary>
    public Relocalization? Relocalization { get; init; }

    public LaserCounts Counts { get; init; }

    /// <summary>
    /// The time that searches, and the tables of local maps, have taken between steps. A restart forgets it.
    /// </summary>
    public (double SearchMs, double PreparedMs) Ahead { get; init; }

    public bool IsInUse => Tracking is not null || Map is not null;

    /// <summary>The saved map's, and a keyframe for each place.</summary>
    public int ScansInMap => (Map?.Scans.Length ?? 0) + Keyframes.All.Count;

    /// <summary>A robot that draws its own map from the start is where that says, until it resumes.</summary>
    public bool CanBeLost => Map is not null || Whereabouts.CutAt > 0;

    public bool IsRelocalizing => Relocalization is not null || (Map is null && CanBeLost && Whereabouts.IsLost);

    /// <summary>Whether there is anything that the robot could be found in.</summary>
    public bool HasPlacedScans => Map is not null || Keyframes.Before(InDoubtSince).Any();

    public bool KeepsScans => Map is null || Extends;

    /// <summary>
    /// Unless the robot is told otherwise. One that only finds itself in a saved map has no use for its old poses.
    /// </summary>
    public Retention UsualRetention => KeepsScans ? Retention.All : Retention.Lag(128);

    public bool IsSearchDue => !Local.IsEmpty && Local.Newest.Step > Searched;

    private int InDoubtSince => CanBeLost && Whereabouts.LostSince is { } since ? since : int.MaxValue;

    /// <param name="loss">On closures; null for the graduated one.</param>
    public static LaserFrontEnd Start(SavedMap? map, bool extends, Loss? loss) =>
        new() { Map = map, Extends = extends, Loss = loss ?? Loss.Of(LossKind.Graduated) };

    /// <summary>
    /// Null unless it <see cref="CanBeLost"/>. A robot that sees nothing makes no keyframe that could raise a doubt, so
    /// with a saved map its sigma counts too: in the map, or since its last keyframe if it goes on mapping.
    /// </summary>
    public bool? IsLostAt(SlamState slam) =>
        !CanBeLost ? null : Whereabouts.IsLost || (Map is not null && IsVague(slam));

    private bool IsVague(SlamState slam) => Tracking is null
        || (Extends ? Tracking.Covariance + Tracking.Ambiguity : PoseUncertainty.OfNewest(slam)).TranslationSigma
            > MapSearch.LoosestSigma;

    /// <inheritdoc cref="IRetentionHints.Covers"/>
    public bool Covers(Key place, Key pose, in Value offset) =>
        !(IsRelocalizing && place.Index < Whereabouts.CutAt && pose.Index >= Whereabouts.CutAt)
        && (!Keyframes.Has(pose.Index) || (Keyframes.Has(place.Index) && Keyframe.SeesTheSame(offset.AsPose2())));

    /// <summary>It follows from the keyframe alone, so a journal keeps only that.</summary>
    public LaserFrontEnd With(Keyframe keyframe) =>
        this with
        {
            Local = Local.With(keyframe),
            Keyframes = KeepsScans ? new(Keyframes.All.Add(keyframe)) : Keyframes,
        };

    /// <summary>
    /// The scans that were in doubt when the belief is cut will never get a place, so they are dropped.
    /// </summary>
    public LaserFrontEnd With(Whereabouts next) => this with
    {
        Whereabouts = next,
        Keyframes = next.CutAt > Whereabouts.CutAt ? new([.. Keyframes.Before(InDoubtSince)]) : Keyframes,
        Relocalization = next.IsAdrift ? Relocalization : null,
    };

    public LaserFrontEnd After(Reduction reduction) =>
        Keyframes.After(reduction) is var kept && ReferenceEquals(kept, Keyframes)
            ? this
            : this with { Keyframes = kept };

    /// <summary>
    /// The whole map: the saved one, then the robot's own scans if it is known where they were taken.
    /// </summary>
    public ImmutableArray<PosedScan> Scans(IReadOnlyDictionary<Key, Value> poses) =>
        [.. Map?.Scans ?? [], .. Keyframes.Placed(poses, InDoubtSince)];
}
