using System.Numerics;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>The part of a laser's step in which the scans and the wheels check each other.</summary>
internal sealed class CalibrationStep(LaserCalibration before, StepContext context)
{
    private readonly Pose2? odometry =
        context.Frame.Odometry?.Delta is { Space: Space.Planar } delta ? delta.AsPose2() : null;

    public LaserCalibration Next { get; private set; } = before with { Remounts = [] };

    /// <summary>What this step adds to the covariance, where either the wheels or the scans may be right.</summary>
    public Matrix3 Disputed => odometry is { } counted ? before.Spin.DisputeOf(counted) : default;

    /// <summary>The odometry as the scans should show it; null if it is to be taken as it is.</summary>
    public Motion? CorrectOdometry() => odometry is { } counted && before.HasWheels
        ? new(before.Odometry.Correct(context.Frame.Stamp, counted), context.Frame.Odometry!.Noise)
        : null;

    /// <summary>Tests each laser's mount, and gives the scans as their lasers really are.</summary>
    /// <param name="mappedSince">The step of the robot's oldest kept scan; below 0 if it has a saved map.</param>
    public ImmutableArray<LaserScan> CorrectScans(ImmutableArray<LaserScan> scans, int mappedSince)
    {
        if (!context.Calibrates)
            return scans;
        foreach (var (laser, check) in Next.Mounts)
        {
            var moved = context.Frame.Resume is null ? check.MovedBy(odometry) : check.Reopened(context.Step);
            Set(laser, scans.IsEmpty ? moved : moved with { SilentSince = check.SilentSince ?? context.Step });
        }
        foreach (var scan in scans)
            CheckMount(scan, mappedSince);
        Next = Next with { HasWheels = Next.HasWheels || (odometry is not null && !Next.Mounts.IsEmpty) };
        return ImmutableArray.CreateRange(scans, Next.Correct);
    }

    /// <returns>The motion back to where the robot stands, if its scans deny the wheels; otherwise null.</returns>
    public Motion? DenyWheels(ImmutableArray<LaserScan> scans, FilteredScan? scan, in Pose2 tracked, LocalMap local)
    {
        var standstill = Next.Standstill;
        if (scan is null || odometry is not { } counted || local.IsEmpty)
            standstill = null;
        else if (standstill is not null)
        {
            var inMap = new FloatPose2(local.Newest.Tracked.Between(standstill.Pose));
            standstill = standstill.After(scans, scan, counted, IsMapped);

            bool IsMapped(Vector2 point) =>
                local.Reference.Index.FindNearest(inMap.Transform(point), Vector2.Zero) is not null;
        }
        Next = Next with { Standstill = standstill };
        return standstill is { DeniesWheels: true } ? WheelNoise.UsualMotion(tracked.Between(standstill.Pose)) : null;
    }

    /// <summary>Learns from a step that was tracked from the last.</summary>
    public void Learn(ImmutableArray<LaserScan> scans, FilteredScan? scan, Tracking tracking, LocalMap local)
    {
        if (odometry is not { } counted)
        {
            Interrupt();
            return;
        }
        var isMatched = context.Motion.RegisteredRotation is not null;
        var isKeyframe = !local.IsEmpty && local.Newest.Step == context.Step;
        var spin = scan is null ? Next.Spin : Next.Spin.Ended();
        Next = Next with
        {
            Spin = isMatched ? Next.Spin.After(counted, tracking.LastMotion, IsDisputed) : spin,
            Standstill = Next.Standstill ?? (scan is null ? null : new(scans, scan, tracking.Pose)),
            WheelOffset = OffsetAfter(counted, tracking.LastMotion, isKeyframe),
        };
        if (Next.Spin.Steps == 0 && Standstill.IsNeedless(counted, tracking.MatchInformation))
            Next = Next with { Standstill = null };
        if (Next.Spin.IsSpinning)
            Next = Next with { Odometry = Next.Odometry.Interrupted() };
        else if (Next.HasWheels)
            Next = Next with { Odometry = Next.Odometry.After(SampleOf(counted, tracking, isKeyframe)) };

        bool IsDisputed() => Next.Standstill is not { DeniesWheels: true }
            && LoneSurface.IsAllThatDenies(counted, scan!, tracking.Pose, local);
    }

    /// <summary>For a step that nothing links to the last.</summary>
    public void Interrupt() => Next = Next with
    {
        Odometry = Next.Odometry.Interrupted(),
        Spin = Next.Spin.Ended(),
        Standstill = null,
        WheelOffset = null,
    };

    /// <summary>For scans that have proved bent, so that what they showed of the wheels is wrong.</summary>
    public void ForgetOdometry()
    {
        Interrupt();
        Next = Next with { Odometry = OdometryCalibration.None };
    }

    private WheelOffset? OffsetAfter(in Pose2 counted, in Pose2 tracked, bool isKeyframe)
    {
        var isInDoubt = Next.Mounts.Values.Any(check => !check.IsConfirmed);
        if (!isInDoubt || !Next.Remounts.IsEmpty || Next.Spin.IsSpinning)
            return null;
        return (Next.WheelOffset ?? new(context.Step - 1, default)).After(counted, tracked, context.Step, isKeyframe);
    }

    private OdometrySample SampleOf(in Pose2 counted, Tracking tracking, bool isKeyframe)
    {
        var mount = Next.Mounts.First().Value.Mount;
        var asStated = tracking.Pose * mount * new Pose2(0, 0, Next.Odometry.AppliedYaw) * mount.Inverse;
        return Next.Odometry.History.Next(context.Frame.Stamp, counted) with
        {
            Laser = asStated,
            Information = isKeyframe ? tracking.MatchInformation : null,
        };
    }

    private void CheckMount(LaserScan scan, int mappedSince)
    {
        if (!Next.Mounts.TryGetValue(scan.Laser, out var check) || !check.IsOf(scan))
        {
            check = MountCheck.For(scan, context.Step);
            Next = Next with { Odometry = Next.Odometry.Remounted() };
        }
        var hasOlderMap = mappedSince < check.Since;
        var tested = check.After(scan, context.Step, Next.Odometry.AppliedYaw, mayBeQuick: !hasOlderMap);
        Set(scan.Laser, tested);
        if (tested.Hypothesis == check.Hypothesis)
            return;
        var astray = !hasOlderMap && Next.WheelOffset is { IsLarge: true } offset ? offset : null;
        var wasAlwaysSo = !hasOlderMap && !check.Evidence.WasRefuted(tested.Hypothesis);
        var remount = wasAlwaysSo
            ? Remount.Between(scan.Laser, check, tested) with { DropsFrom = astray?.AgreedAt + 1 }
            : new(scan.Laser, MountError.None, check.Since);
        Next = Next with
        {
            Odometry = OdometryCalibration.None,
            Remounts = Next.Remounts.Add(remount),
            RemountedAt = context.Step,
            WheelOffset = null,
        };
        if (astray is not null && odometry is { } counted)
        {
            var (x, y) = astray.Offset + counted.Position;
            context.Motion.Estimate = WheelNoise.UsualMotion(new(x, y, counted.Heading));
        }
    }

    private void Set(int laser, MountCheck check) => Next = Next with { Mounts = Next.Mounts.SetItem(laser, check) };
}
