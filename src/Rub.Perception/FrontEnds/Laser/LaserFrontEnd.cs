using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.FrontEnds.Laser.Calibration;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Landmarks;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// A planar laser: what a robot remembers of its scans. <see cref="LaserStep"/> takes it to the next step.
/// </summary>
/// <param name="Extends">The robot adds to its saved map.</param>
/// <param name="Loss">On loop closures.</param>
internal sealed record LaserFrontEnd(SavedMap? Map, bool Extends, Loss Loss) : IFrontEnd
{
    /// <summary>Null unless the robot is in a site. Its <see cref="Map"/> may then change between any steps.</summary>
    public SiteView? Site { get; init; }

    /// <summary>Null before the first scan.</summary>
    public Tracking? Tracking { get; init; }

    /// <summary>For plans and the dashboard. A restart forgets it.</summary>
    public LatestScan? Latest { get; init; }

    public LaserRoster Lasers { get; init; } = LaserRoster.None;

    public LaserCalibration Calibration { get; init; } = LaserCalibration.None;

    public IntakeMemory Intake { get; init; } = IntakeMemory.None;

    public MatchNoise Noise { get; init; } = MatchNoise.Unknown;

    public CovarianceMargin Margin { get; init; }

    public LocalMap Local { get; init; } = LocalMap.Empty;

    public KeyframeStore Keyframes { get; init; } = KeyframeStore.None;

    /// <summary>
    /// The keyframes up to this step need no search: its result has been taken, or would be of no use.
    /// </summary>
    public int Searched { get; init; } = -1;

    public SearchHistory History { get; init; }

    /// <summary>From when the robot resumes or is carried until it is found. A restart forgets its guesses.</summary>
    public Relocalization? Relocalization { get; init; }

    public KidnapState Kidnaps { get; init; } = KidnapState.None;

    /// <summary>
    /// Where the robot was last localised in its saved map, if its wheels have not turned since. A restart forgets it.
    /// </summary>
    public Pose2? ParkedAt { get; init; }

    /// <summary>
    /// In metres: what is left of the sigma of a pose that the user gave, as along a bare corridor. It is no drift.
    /// </summary>
    public double GivenSigma { get; init; }

    /// <summary>Null unless the robot is in a site, and has its map.</summary>
    public SavedMap? SiteMap => Site is null ? null : Map;

    /// <summary>In metres: a robot whose position in its saved map has a larger nominal sigma is lost.</summary>
    public double MaxSigma => double.Hypot(LaserParameters.Default.MaxLocalizedSigma, GivenSigma);

    public LaserCounts Counts { get; init; }

    /// <inheritdoc cref="ScanStatus.Ahead"/>
    public (double SearchMs, double PreparedMs) Ahead { get; init; }

    public bool KeepsScans => Extends || (Map is null && Site is null);

    /// <summary>The step of its oldest scan; below 0 with a saved map, and beyond all steps without any scan.</summary>
    public int MappedSince => Map is not null ? -1 : Keyframes.All is [var oldest, ..] ? oldest.Step : int.MaxValue;

    /// <summary>Its own keyframes, and the scans of its saved map.</summary>
    public int ScanCount => Keyframes.All.Count + (Map?.Scans.Length ?? 0);

    public bool NeedsPreparing => Local is { IsEmpty: false, IsPrepared: false };

    public bool SkipsPoses => Tracking is not null;

    public bool CanLoseRobot => Tracking is not null;

    public FrontEndStep? Begin(StepContext step)
    {
        var hasScans = Tracking is not null || step.Frame.Scan is not null;
        var resumes = step.Frame.Resume is not null;
        var hasMap = IsInSavedMap(step.Localization);
        if (resumes && !hasScans && !hasMap)
            throw new InputException("only a robot with scans can resume; another may leave the motion out");
        var startsInMap = hasMap && step.Prepared.Step < 0;
        return hasScans || resumes || startsInMap ? new LaserStep(this, step) : null;
    }

    public IFrontEnd Forget(Reduction reduction, LandmarkNames mapped)
    {
        var kept = Keyframes.After(reduction);
        return ReferenceEquals(kept, Keyframes) ? this : this with { Keyframes = kept };
    }

    public SensorStatus Describe(SensorStatus status, Localization localization) =>
        Tracking is null && Map is null && Site is null
            ? status
            : status with { Scans = new(ToScanMap(localization), Counts, Ahead) };

    IEnumerable<CalibrationEstimate> IFrontEnd.Calibration(SlamState slam) => Calibration.Estimates();

    public IEnumerable<HealthEntry> Health(SlamState slam) =>
        Calibration.Health(slam.Step).Concat(Intake.Health(Lasers, Local)).Concat(Kidnaps.Health());

    /// <summary>With a lag, the scans that the robot is to be found in would leave while it is carried.</summary>
    public int OldestNeeded(PerceptionState perception, int newest) =>
        Kidnaps is { BlindScans: 0, Open: null, SuspectAt: null } || Map is not null ? newest : 0;

    /// <summary>
    /// A robot that sees nothing makes no keyframe that could speak against its pose, so in a saved map its sigma
    /// counts too: that in the map, or that since its last keyframe if it goes on mapping.
    /// </summary>
    public bool IsUnsure(SlamState slam)
    {
        if (Kidnaps.MayBeLifted || Kidnaps.IsCheckOverdue(slam.Step) || History.AwaitsComparison(slam.Step))
            return true;
        if (Map is null && KeepsScans)
            return false;
        if (Tracking is null)
            return true;
        if (!Extends)
            return HasDrifted();
        var isBlind = IsLoose(Tracking.DeadReckoning) && HasDrifted();
        return isBlind || IsLoose(Tracking.Covariance + Tracking.Ambiguity);

        bool HasDrifted() => NominalCovariance(slam).TranslationSigma > MaxSigma;

        static bool IsLoose(Matrix3 covariance) =>
            covariance.TranslationSigma > LaserParameters.Default.MaxLocalizedSigma;
    }

    /// <summary>Of the newest pose in a saved map, with the <see cref="Margin"/> since its last fix there.</summary>
    public Matrix3 NominalCovariance(SlamState slam) => CovarianceMargin.Restored(
        PoseUncertainty.OfNewest(slam), Margin.AtFix, Margin.Newest, Tracking!.Pose, Noise.Factor);

    public void Prepare() => Local.Prepare();

    public BackgroundTask<ISearchResult>? DueSearch(SlamState slam, Localization localization)
    {
        var isDue = !Local.IsEmpty && Local.Newest.Step > Searched;
        return isDue ? LoopSearchResult.Search(slam, this, localization) : null;
    }

    public bool Covers(Localization localization, Key mapPose, Key pose, in Value offset)
    {
        var isAcrossCut = mapPose.Index < localization.CutAt && pose.Index >= localization.CutAt;
        var isApart = mapPose.Index < Kidnaps.ApartSince && pose.Index >= Kidnaps.ApartSince;
        if (isApart || (isAcrossCut && IsRelocalizing(localization)))
            return false;
        return !Keyframes.Has(pose.Index) || (Keyframes.Has(mapPose.Index) && Keyframe.SeesTheSame(offset.AsPose2()));
    }

    /// <summary>Whether the robot is looking for itself in all the map that it had.</summary>
    public bool IsRelocalizing(Localization localization) =>
        !localization.IsTracking && (Relocalization is not null || Map is null);

    /// <summary>Also while a site's map has not come yet.</summary>
    public bool IsInSavedMap(Localization localization) => Map is not null || localization.HasSavedMap;

    /// <summary>Whether there is anything that the robot could be found in.</summary>
    public bool HasMapFor(Localization localization) =>
        MappedSince < localization.UncertainSince;

    public ScanMap ToScanMap(Localization localization) => new(Map, Keyframes.All, Local.Keyframes)
    {
        KeepsScans = KeepsScans,
        Site = Site,
        IsTracked = Tracking is not null,
        Latest = Latest,
        CutAt = localization.CutAt,
        UncertainSince = localization.UncertainSince,
        Searched = Searched,
        Tracked = Tracking?.Pose ?? Pose2.Identity,
        TrackingCovariance = Tracking is null ? default : Tracking.Covariance + Tracking.Ambiguity,
        KeyframeSpacing = LaserParameters.Default.KeyframeTranslation,
        RemountedAt = Calibration.RemountedAt,
        MatchFloor = LocalMap.Floor,
        VarianceFactorAfter = Noise.FactorAfter,
    };

    /// <summary>It follows from the keyframe alone, so a journal keeps only that.</summary>
    public LaserFrontEnd With(Keyframe keyframe) => this with
    {
        Local = Local.With(keyframe),
        Keyframes = KeepsScans ? new(Keyframes.All.Add(keyframe)) : Keyframes,
    };

    /// <summary>
    /// The scans that are uncertain when the belief is cut will never get a pose, so they are dropped.
    /// </summary>
    /// <param name="before">As it was before the step.</param>
    public LaserFrontEnd AfterCut(PerceptionState before)
    {
        var suspectAt = before.Find<LaserFrontEnd>()!.Kidnaps.SuspectAt ?? int.MaxValue;
        var sure = Keyframes.Before(int.Min(before.Localization.UncertainSince, suspectAt));
        return this with { Keyframes = new([.. sure]), History = default, GivenSigma = 0 };
    }
}
