using Google.Protobuf.Collections;
using Rub.Math.Geometry;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Laser.Calibration;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

using static Rub.Perception.Persistence.FilteredScanCodec;

namespace Rub.Perception.Persistence;

/// <summary>
/// What a robot remembers of its scans. An event has a scan only if it is a keyframe, so tracking goes on exactly.
/// </summary>
internal sealed class LaserCodec : IModuleCodec
{
    public void WriteChange(PerceptionState before, PerceptionState after, StoredFrontEnd change)
    {
        var old = before.Find<LaserFrontEnd>()!;
        var laser = after.Find<LaserFrontEnd>()!;
        var isSame = laser.Tracking == old.Tracking && laser.Counts == old.Counts && laser.Noise == old.Noise;
        if (laser.Tracking is null || isSame)
            return;
        change.Laser = Encode(laser, after.Localization);
        change.Laser.Calibration = LaserCalibrationCodec.Encode(old.Calibration, laser.Calibration);
        change.Laser.Calibration.GivenSigma = laser.GivenSigma;
        change.Laser.Calibration.Remounts.Add(laser.Calibration.Remounts.Select(LaserCalibrationCodec.Encode));
        if (!ReferenceEquals(laser.Intake, old.Intake))
            change.Laser.Traits.Add(IntakeCodec.Encode(laser.Intake));
        if (laser.Lasers != old.Lasers)
            change.Laser.Mounts.Add(Encode(laser.Lasers));
        if (laser.Counts.Keyframes > old.Counts.Keyframes)
            change.Laser.Recent.Add(Encode(laser.Local.Newest));
    }

    public void WriteWhole(PerceptionState start, PerceptionState state, StoredFrontEnd whole)
    {
        if (state.Find<LaserFrontEnd>() is not { Tracking: not null } laser)
            return;
        whole.Laser = Encode(laser, state.Localization);
        whole.Laser.Calibration = LaserCalibrationCodec.Encode(LaserCalibration.None, laser.Calibration);
        whole.Laser.Calibration.GivenSigma = laser.GivenSigma;
        whole.Laser.Mounts.Add(Encode(laser.Lasers));
        whole.Laser.Traits.Add(IntakeCodec.Encode(laser.Intake));
        whole.Laser.Recent.Add(laser.Local.Keyframes.Select(Encode));
        whole.Laser.Kept.Add(laser.Keyframes.All.Select(Encode));
    }

    public PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space)
    {
        if (change.Laser is not { } stored)
            return before;
        var localization = Decode(stored.Whereabouts, before.Localization);
        var laser = WithTracking(before, stored);
        foreach (var remount in stored.Calibration?.Remounts ?? [])
            laser = LaserCalibrationCodec.Decode(remount).ApplyTo(laser);
        if (localization.CutAt > before.Localization.CutAt)
            laser = laser.AfterCut(before);
        if (stored.LocalLength == stored.Recent.Count)
            laser = laser with { Local = LocalMap.Empty };
        if (stored.Traits.Count > 0)
            laser = laser with { Intake = IntakeCodec.Decode(stored.Traits) };
        if (stored.Recent is [var keyframe])
            laser = laser.Intake.HandTo(laser).With(Decode(keyframe));
        return before.With(laser) with { Localization = localization };
    }

    public PerceptionState Restore(PerceptionState start, StoredFrontEnd whole, Space space)
    {
        if (whole.Laser is not { } stored)
            return start;
        var laser = WithTracking(start, stored) with
        {
            Intake = IntakeCodec.Decode(stored.Traits),
            Local = new([.. stored.Recent.Select(Decode)]),
            Keyframes = new([.. stored.Kept.Select(Decode)]),
        };
        return start.With(laser) with { Localization = Decode(stored.Whereabouts, start.Localization) };
    }

    private static LaserFrontEnd WithTracking(PerceptionState before, StoredLaser stored) =>
        before.Find<LaserFrontEnd>()! with
        {
            Tracking = Decode(stored.Tracking),
            Lasers = RosterOf(stored.Mounts) ?? before.Find<LaserFrontEnd>()!.Lasers,
            Calibration = LaserCalibrationCodec.Decode(before.Find<LaserFrontEnd>()!.Calibration, stored.Calibration),
            Noise = NoiseOf(stored.MatchNoise),
            Margin = MarginOf(stored.MatchNoise),
            Searched = stored.Searched,
            GivenSigma = stored.Calibration?.GivenSigma ?? 0,
            Kidnaps = KidnapCodec.Decode(stored.Kidnaps),
            History = KidnapCodec.HistoryOf(stored.Kidnaps),
            Relocalization = KidnapCodec.Searches(stored.Kidnaps) ? new() : null,
            Counts = new(stored.Scans, stored.Keyframes, stored.Unmatched, stored.Closures, stored.Late),
        };

    private static StoredLaser Encode(LaserFrontEnd laser, Localization localization) => new()
    {
        Tracking = Encode(laser.Tracking!),
        MatchNoise = Encode(laser.Noise, laser.Margin),
        LocalLength = laser.Local.Keyframes.Length,
        Searched = laser.Searched,
        Kidnaps = KidnapCodec.Encode(laser.Kidnaps, laser.History),
        Whereabouts = localization.CanBeLost || laser.Site is not null ? Encode(localization) : null,
        Scans = laser.Counts.Scans,
        Keyframes = laser.Counts.Keyframes,
        Unmatched = laser.Counts.Unmatched,
        Closures = laser.Counts.Closures,
        Late = laser.Counts.Late,
    };

    private static IEnumerable<double> Encode(LaserRoster lasers) => lasers.Mounts.SelectMany(mount => Numbers(mount));

    private static LaserRoster? RosterOf(RepeatedField<double> mounts) =>
        mounts.Count == 0 ? null : new([.. mounts.Chunk(3).Select(PoseOf)]);

    private static StoredMatchNoise Encode(MatchNoise noise, CovarianceMargin margin) => new()
    {
        Residual = noise.Residual,
        Keyframes = noise.Keyframes,
        Systematic = noise.Systematic,
        Checks = noise.Checks,
        Innovation = noise.Innovation,
        Margin = { TriangleOf(margin.Newest) },
        MarginAtBase = { TriangleOf(margin.AtBase) },
        MarginAtFix = { TriangleOf(margin.AtFix) },
    };

    private static MatchNoise NoiseOf(StoredMatchNoise? stored) => stored is null
        ? MatchNoise.Nominal
        : new(stored.Residual, stored.Keyframes, stored.Systematic, stored.Checks, stored.Innovation);

    private static CovarianceMargin MarginOf(StoredMatchNoise? stored) => stored is null
        ? default
        : new(
            UpperTriangle.ToMatrix3(stored.Margin),
            UpperTriangle.ToMatrix3(stored.MarginAtBase),
            UpperTriangle.ToMatrix3(stored.MarginAtFix));

    private static StoredWhereabouts Encode(Localization localization) => new()
    {
        LostSince = localization.IsTracking ? -1 : localization.UncertainSince,
        Strikes = localization.Contradictions,
        CutAt = localization.CutAt,
        Adrift = localization.State == TrackingState.Lost,
        HasGnssSinceCut = localization.HasGnssSinceCut,
    };

    private static Localization Decode(StoredWhereabouts? stored, Localization before) =>
        stored is null ? before : before with
        {
            State = stored switch
            {
                { LostSince: < 0 } => TrackingState.Tracking,
                { Adrift: true } => TrackingState.Lost,
                _ => TrackingState.Uncertain,
            },
            UncertainSince = stored.LostSince < 0 ? int.MaxValue : stored.LostSince,
            Contradictions = stored.Strikes,
            CutAt = stored.CutAt,
            HasGnssSinceCut = stored.HasGnssSinceCut,
        };

    private static StoredTracking Encode(Tracking tracking) => new()
    {
        Pose = { Numbers(tracking.Pose) },
        Base = tracking.Base,
        BasePose = { Numbers(tracking.BasePose) },
        Covariance = { TriangleOf(tracking.Covariance) },
        OfScan = { TriangleOf(tracking.OfScan) },
        Doubt = { TriangleOf(tracking.Ambiguity) },
        Disputed = { TriangleOf(tracking.Disputed) },
        DeadReckoning = { TriangleOf(tracking.DeadReckoning) },
        LastMotion = { Numbers(tracking.LastMotion) },
        UsualFit = tracking.UsualFit,
        WheelAgreement = tracking.Wheels.Agreement,
        WheelSlip = tracking.Wheels.Slip,
        Odometer = { tracking.Odometer is { } odometer ? Numbers(odometer) : [] },
    };

    private static Tracking Decode(StoredTracking stored) =>
        new(PoseOf(stored.Pose), stored.Base, PoseOf(stored.BasePose), UpperTriangle.ToMatrix3(stored.Covariance))
        {
            OfScan = UpperTriangle.ToMatrix3(stored.OfScan),
            Ambiguity = UpperTriangle.ToMatrix3(stored.Doubt),
            Disputed = UpperTriangle.ToMatrix3(stored.Disputed),
            DeadReckoning = UpperTriangle.ToMatrix3(stored.DeadReckoning),
            LastMotion = PoseOf(stored.LastMotion),
            UsualFit = stored.UsualFit,
            Wheels = new(stored.WheelAgreement, stored.WheelSlip),
            Odometer = stored.Odometer.Count > 0 ? PoseOf(stored.Odometer) : null,
        };

    private static double[] TriangleOf(in Matrix3 m) => m == default ? [] : UpperTriangle.Of(m);

    private static StoredKeyframe Encode(Keyframe keyframe) => new()
    {
        Step = keyframe.Step,
        Outline = keyframe.Scan.Encode(),
        Tracked = { Numbers(keyframe.Tracked) },
        Travel = keyframe.Travel,
        Margin = { TriangleOf(keyframe.Margin) },
        LatestStep = keyframe.Latest?.Step ?? 0,
        Latest = keyframe.Latest?.Scan.Encode(),
    };

    private static Keyframe Decode(StoredKeyframe stored) =>
        new(stored.Step, stored.Outline.Decode(), PoseOf(stored.Tracked), stored.Travel)
        {
            Margin = UpperTriangle.ToMatrix3(stored.Margin),
            Latest = stored.Latest is null ? null : (stored.LatestStep, stored.Latest.Decode()),
        };
}
