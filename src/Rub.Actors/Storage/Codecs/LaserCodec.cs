using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser;
using static Rub.Actors.Storage.Codecs.FilteredScanCodec;

namespace Rub.Actors.Storage.Codecs;

/// <summary>
/// What a robot remembers of its scans. An event has a scan only if it is a keyframe, so tracking goes on exactly.
/// </summary>
internal static class LaserCodec
{
    /// <returns>Null if nothing has changed.</returns>
    public static StoredLaser? Change(LaserFrontEnd before, LaserFrontEnd after)
    {
        if (after.Tracking == before.Tracking || Encode(after) is not { } change)
            return null;
        if (after.Counts.Keyframes > before.Counts.Keyframes)
            change.Recent.Add(Encode(after.Local.Newest));
        return change;
    }

    /// <returns>Null before the first scan.</returns>
    public static StoredLaser? Whole(LaserFrontEnd laser)
    {
        var whole = Encode(laser);
        whole?.Recent.Add(laser.Local.Keyframes.Select(Encode));
        whole?.Kept.Add(laser.Keyframes.All.Select(Encode));
        return whole;
    }

    public static LaserFrontEnd Apply(LaserFrontEnd before, StoredLaser change)
    {
        var next = WithCounts(before, change);
        if (change.LocalLength == change.Recent.Count)
            next = next with { Local = LocalMap.Empty };
        return change.Recent is [var keyframe] ? next.With(Decode(keyframe)) : next;
    }

    /// <param name="start">A new robot's.</param>
    public static LaserFrontEnd Restore(LaserFrontEnd start, StoredLaser whole) =>
        WithCounts(start, whole) with
        {
            Local = new([.. whole.Recent.Select(Decode)]),
            Keyframes = new([.. whole.Kept.Select(Decode)]),
        };

    private static LaserFrontEnd WithCounts(LaserFrontEnd before, StoredLaser stored) =>
        (stored.Whereabouts is { } known ? before.With(Decode(known)) : before) with
        {
            Tracking = Decode(stored.Tracking),
            Searched = stored.Searched,
            Counts = new(stored.Scans, stored.Keyframes, stored.Unmatched, stored.Closures, stored.Late),
        };

    private static StoredLaser? Encode(LaserFrontEnd laser) => laser.Tracking is not { } tracking ? null : new()
    {
        Tracking = Encode(tracking),
        LocalLength = laser.Local.Keyframes.Length,
        Searched = laser.Searched,
        Whereabouts = laser.CanBeLost ? Encode(laser.Whereabouts) : null,
        Scans = laser.Counts.Scans,
        Keyframes = laser.Counts.Keyframes,
        Unmatched = laser.Counts.Unmatched,
        Closures = laser.Counts.Closures,
        Late = laser.Counts.Late,
    };

    private static StoredWhereabouts Encode(Whereabouts known) => new()
    {
        LostSince = known.LostSince ?? -1,
        Strikes = known.Strikes,
        CutAt = known.CutAt,
        Adrift = known.IsAdrift,
    };

    private static Whereabouts Decode(StoredWhereabouts stored) =>
        new(stored.LostSince < 0 ? null : stored.LostSince, stored.Strikes, stored.CutAt, stored.Adrift);

    private static StoredTracking Encode(Tracking tracking) => new()
    {
        Pose = { Numbers(tracking.Pose) },
        Base = tracking.Base,
        BasePose = { Numbers(tracking.BasePose) },
        Covariance = { TriangleOf(tracking.Covariance) },
        Doubt = { TriangleOf(tracking.Ambiguity) },
        LastMotion = { Numbers(tracking.LastMotion) },
        UsualFit = tracking.UsualFit,
        WheelAgreement = tracking.Wheels.Agreement,
        WheelSlip = tracking.Wheels.Slip,
        Odometer = { tracking.Odometer is { } odometer ? Numbers(odometer) : [] },
    };

    private static Tracking Decode(StoredTracking stored) =>
        new(PoseOf(stored.Pose), stored.Base, PoseOf(stored.BasePose), MatrixOf(stored.Covariance))
        {
            Ambiguity = MatrixOf(stored.Doubt),
            LastMotion = PoseOf(stored.LastMotion),
            UsualFit = stored.UsualFit,
            Wheels = new(stored.WheelAgreement, stored.WheelSlip),
            Odometer = stored.Odometer.Count > 0 ? PoseOf(stored.Odometer) : null,
        };

    private static double[] TriangleOf(in Matrix3 m) => m == default ? [] : [m.X.X, m.X.Y, m.X.Z, m.Y.Y, m.Y.Z, m.Z.Z];

    private static Matrix3 MatrixOf(IList<double> triangle) =>
        triangle is [var xx, var xy, var xz, var yy, var yz, var zz]
            ? new(new(xx, xy, xz), new(xy, yy, yz), new(xz, yz, zz))
            : default;

    private static StoredKeyframe Encode(Keyframe keyframe) => new()
    {
        Step = keyframe.Step,
        Outline = keyframe.Scan.Encode(),
        Tracked = { Numbers(keyframe.Tracked) },
        Travel = keyframe.Travel,
        LatestStep = keyframe.Latest?.Step ?? 0,
        Latest = keyframe.Latest?.Outline.Encode(),
    };

    private static Keyframe Decode(StoredKeyframe stored) =>
        new(stored.Step, stored.Outline.Decode(), PoseOf(stored.Tracked), stored.Travel)
        {
            Latest = stored.Latest is null ? null : (stored.LatestStep, stored.Latest.Decode()),
        };
}
