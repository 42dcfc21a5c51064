using System.Numerics;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Takes in one step's scans: moves each return to the step's time, and leaves out what travels with the robot.
/// </summary>
internal sealed class ScanIntake
{
    // So many returns must bear a motion out.
    private const int MinWitnesses = 3;

    // The time between a laser's scans is measured over so many steps, and a sweep may seem so many times longer.
    private const int PeriodSteps = 10;
    private const double MaxSweepInPeriods = 1.5;

    private readonly LaserFrontEnd laser;
    private readonly StepContext context;
    private readonly ImmutableArray<LaserScan> stated;

    // The wheels' own path through the scans; null if the frame has none that can be right.
    private readonly SweepPath? wheelPath;

    // The pose that the guess gives, in the local map's frame; null if there is no such map.
    private readonly FloatPose2? expected;

    /// <param name="scans">At least one, each with its laser's number.</param>
    /// <param name="guess">Of the motion since the last step.</param>
    public ScanIntake(LaserFrontEnd laser, StepContext context, ImmutableArray<LaserScan> scans, Motion? guess)
    {
        this.laser = laser;
        this.context = context;
        stated = scans;
        var motion = guess?.Delta.AsPose2() ?? laser.Tracking?.LastMotion ?? Pose2.Identity;
        if (LastPose is { } last)
            expected = new(last * motion);
        wheelPath = WheelPath();
        var timed = ImmutableArray.CreateRange(scans, Timed);
        Whole = new(wheelPath is null ? DeskewedWithoutPath(timed, motion) : [.. timed.Select(wheelPath.Deskew)]);
        Filtered = FilteredBy(laser.Intake);
    }

    /// <summary>With every return.</summary>
    public FilteredScan Whole { get; }

    /// <summary>What is matched and mapped.</summary>
    public FilteredScan Filtered { get; private set; }

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>In the local map's frame; null if nothing links this step to that map.</summary>
    private Pose2? LastPose => laser is { Tracking: { } tracking, Local.IsEmpty: false } && context.Frame.Resume is null
        ? laser.Local.Newest.Tracked.Between(tracking.Pose)
        : null;

    /// <summary>In seconds since the last step; null unless both have times that say anything of a velocity.</summary>
    private double? Interval =>
        context.Times[context.Step] - context.Times[context.Step - 1] is { } seconds
        && seconds >= Parameters.MinScanInterval
        && context.Frame.Resume is null
            ? seconds
            : null;

    /// <summary>Learns from scans that are about to be a keyframe, and filters them anew.</summary>
    /// <param name="tracked">The front end, once it has tracked them.</param>
    public LaserFrontEnd Learn(LaserFrontEnd tracked)
    {
        if (tracked.Local.IsEmpty)
            return tracked;
        var earlier = tracked.Local.Newest;
        var pose = earlier.Tracked.Between(tracked.Tracking!.Pose);
        var pairs = Array.ConvertAll(
            Whole.Sweeps, one => earlier.Scan.SweepOf(one.Laser) is { } old ? new ScanPair(old, one, pose) : null);
        var isConfirmed = pairs.SelectMany(pair => pair?.Witnesses ?? []).Skip(MinWitnesses - 1).Any();
        var memory = tracked.Intake;
        foreach (var (scan, sweep, pair) in stated.Zip(Whole.Sweeps, pairs))
        {
            var filter = memory[scan.Laser].Filter.After(sweep, pair, isConfirmed, WasEmpty);
            memory = memory.With(scan.Laser, new(TimingAfter(scan, tracked, pose), filter));
        }
        if (!ReferenceEquals(memory, tracked.Intake))
            Filtered = FilteredBy(memory);
        return memory.HandTo(tracked);
    }

    private FilteredScan FilteredBy(IntakeMemory memory) =>
        Whole.Changed(sweep => memory[sweep.Laser].Filter.Apply(sweep, WasEmpty).AsStored());

    private bool WasEmpty(Vector2 point) =>
        expected?.Transform(point) is { } place && laser.Local.Reference.Occupancy.IsClear(new(place.X, place.Y));

    private BeamTiming TimingAfter(LaserScan scan, LaserFrontEnd tracked, in Pose2 pose)
    {
        var timing = tracked.Intake[scan.Laser].Timing with { IsImpossible = !HasPossibleSweep(scan) };
        if (timing.IsImpossible || scan.TimeIncrement == 0 || !context.Calibrates || Interval is not { } seconds)
            return timing;
        var path = wheelPath ?? SweepPath.Steady(SweepPath.VelocityOf(tracked.Tracking!.LastMotion, seconds));
        return timing.After(scan, path, tracked.Local.Reference, pose);
    }

    /// <summary>With the times at which its beams were measured, as far as that is known.</summary>
    private LaserScan Timed(LaserScan scan) =>
        HasPossibleSweep(scan) ? laser.Intake[scan.Laser].Timing.Correct(scan) : scan with { TimeIncrement = 0 };

    private bool HasPossibleSweep(LaserScan scan)
    {
        var times = context.Times;
        var first = int.Max(times.First, context.Step - PeriodSteps);
        // Lasers that are not joined take turns, and a fast one may make most of the steps.
        var isPeriodKnown = laser.Lasers.Mounts.Length == 1 && context.Step - first == PeriodSteps;
        var period = isPeriodKnown ? (times[context.Step] - times[first]) / PeriodSteps : null;
        var longest = double.Min(LaserScan.MaxSeconds, MaxSweepInPeriods * period ?? double.PositiveInfinity);
        return double.Abs(scan.TimeIncrement) * scan.Ranges.Length <= longest;
    }

    private SweepPath? WheelPath()
    {
        var counted = context.Frame.OdometryPath;
        var calibration = laser.Calibration;
        if (counted.IsEmpty || calibration.Spin.IsSpinning)
            return null;
        var odometry = calibration.Odometry;
        List<TimedPose> poses = [new(0, Pose2.Identity), .. counted];
        if (Interval is { } seconds && context.Frame.Odometry?.Delta is { Space: Space.Planar } moved)
            poses.Insert(0, new(-seconds, moved.AsPose2().Inverse));
        if (calibration.HasWheels)
            poses = poses.ConvertAll(one => one with { Pose = odometry.Filter.Correct(one.Pose, odometry.AppliedYaw) });
        var path = SweepPath.Through(poses).From(-odometry.AppliedClockOffset);
        return path.Velocities.All(CanBeReached) ? path : null;
    }

    private Sweep[] DeskewedWithoutPath(ImmutableArray<LaserScan> scans, in Pose2 motion)
    {
        if (scans.All(scan => scan.IsAtStepTime) || Interval is not { } seconds)
            return [.. scans.Select(Sweep.Of)];
        var hasWheels = context.Frame.Odometry is not null && !laser.Calibration.Spin.IsSpinning;
        var velocity = SweepPath.VelocityOf(motion, seconds);
        if (LastPose is { } last && SweepVelocity.IsNeeded(scans, seconds))
        {
            var measured = new SweepVelocity(laser.Local.Reference, last, seconds);
            velocity = measured.Find(scans, motion, hasWheels, laser.Tracking!.UsualFit);
        }
        // A pose that is taken back to the sweep's start by the last poses' velocity would swing to and fro.
        else if (!hasWheels)
            scans = ImmutableArray.CreateRange(scans, AboutItsMiddle);
        return [.. scans.Select(SweepPath.Steady(CanBeReached(velocity) ? velocity : default).Deskew)];

        static LaserScan AboutItsMiddle(LaserScan scan) =>
            scan with { TimeOffset = scan.TimeOffset - (scan.MiddleTime - scan.TimeOffset) };
    }

    /// <summary>False where odometry jumps or is reset.</summary>
    private bool CanBeReached(Point3 velocity)
    {
        var last = Interval is { } seconds && laser.Tracking is { } tracking
            ? SweepPath.VelocityOf(tracking.LastMotion, seconds)
            : default;
        var change = velocity - last;
        return double.Hypot(change.X, change.Y) <= Parameters.MaxSpeedChange
            && double.Abs(change.Z) <= Parameters.MaxTurnRateChange;
    }
}
