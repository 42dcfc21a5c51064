using Rub.Math.Geometry;
using static System.FormattableString;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>All that a robot's scans and wheels have shown of each other.</summary>
internal sealed record LaserCalibration
{
    // In steps: a laser that has been silent for so long is gone, or has been moved and has a new number.
    private const int MaxSilence = 50;

    public static LaserCalibration None { get; } = new();

    /// <summary>False until a robot that calibrates has had both a scan and odometry.</summary>
    public bool HasWheels { get; init; }

    /// <summary>By the laser's number.</summary>
    public ImmutableSortedDictionary<int, MountCheck> Mounts { get; init; } =
        ImmutableSortedDictionary<int, MountCheck>.Empty;

    public OdometryCalibration Odometry { get; init; } = OdometryCalibration.None;

    public SpinCounter Spin { get; init; } = SpinCounter.None;

    /// <summary>A restart forgets it.</summary>
    public Standstill? Standstill { get; init; }

    /// <summary>Null unless a mount is in doubt. A restart forgets it.</summary>
    public WheelOffset? WheelOffset { get; init; }

    /// <summary>The last step that has changed the kept scans. It is for caches, and is not stored.</summary>
    public int RemountedAt { get; init; }

    /// <summary>What the newest step has done to the kept scans. A journal does the same again.</summary>
    public ImmutableArray<Remount> Remounts { get; init; } = [];

    public LaserScan Correct(LaserScan scan) => Mounts.TryGetValue(scan.Laser, out var check)
        ? check.Error.TurnedBy(Odometry.AppliedYaw).Correct(scan)
        : scan;

    public IEnumerable<CalibrationEstimate> Estimates()
    {
        if (!HasWheels)
            return [];
        var yaws = Mounts.Select(entry => YawOf(entry.Value) with { Name = NameOfYaw(entry.Key) });
        return [.. Odometry.Estimates(), .. yaws];
    }

    public IEnumerable<HealthEntry> Health(int step)
    {
        foreach (var (laser, check) in Mounts)
            if (HealthOf(LaserRoster.NameOf(laser), check) is { } entry)
                yield return entry with { IsOver = step - check.SilentSince > MaxSilence };
        foreach (var entry in Odometry.Health())
            yield return entry;
        var isSpinning = Spin is { IsSpinning: true, IsDisputed: false };
        if (Spin.Times > 0)
            yield return WheelHealth.Spinning(Spin.Times, Spin.Metres, "the scans", isOver: !isSpinning);
        if (Spin.DisputedMetres > 0)
            yield return Disagreement();
    }

    private static string NameOfYaw(int laser) => laser == 0 ? "laserYaw" : $"laser{laser + 1}Yaw";

    private HealthEntry Disagreement()
    {
        var detail = Invariant($"the wheels and the scans disagree by {Spin.DisputedMetres:F1} m, and only one ")
            + "surface shows the robot to stand. Either the wheels spin, or that travels with the robot, as the floor "
            + "does if the laser is tilted. Rub goes by the scans, and has widened the sigma by as much";
        return new(LaserRoster.NameOf(0), HealthProblem.Disagreement, detail) { IsOver = !Spin.IsDisputed };
    }

    private CalibrationEstimate YawOf(MountCheck check) =>
        Odometry.Yaw with { Value = Angle.Wrap(check.Error.Yaw + Odometry.Yaw.Value) };

    private HealthEntry? HealthOf(string laser, MountCheck check)
    {
        var subject = laser == LaserRoster.NameOf(0) ? "the laser" : laser;
        var yaw = Angle.Wrap(check.Error.Yaw + Odometry.AppliedYaw);
        var side = yaw > 0 ? "left" : "right";
        var degrees = double.RadiansToDegrees(double.Abs(yaw));
        var mend = Invariant($"set its mount's yaw to {Angle.Wrap(check.Mount.Heading + yaw):F3} rad");
        if (check.Error.IsMirrored)
        {
            var detail = $"{subject} is mirrored: its scans turn one way when the wheels turn the other; "
                + "if it is upside down, say so in its mount, or else reverse its beams in its driver"
                + (yaw == 0 ? "" : $", and {mend}");
            return new(laser, HealthProblem.Mirrored, detail);
        }
        if (yaw == 0)
            return null;
        if (check.Error.Yaw == 0)
            return new(laser, HealthProblem.Misaligned,
                Invariant($"{subject} points {degrees:F1}° further {side} than its mount says; {mend}"));
        var turned = double.Abs(check.Error.Yaw) == double.Pi ? "half a turn" : Invariant($"{degrees:F0}° {side}");
        return new(laser, HealthProblem.WrongMount,
            $"{subject} faces {turned} from where its mount says, as the wheels' motion shows; {mend}");
    }
}
