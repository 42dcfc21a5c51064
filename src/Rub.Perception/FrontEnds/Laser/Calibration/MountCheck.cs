using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>
/// Tests whether one laser is mirrored, or faces another way than its mount says. The test ends once the robot has
/// both driven and turned enough, unless the laser is wrong: then it goes on, to see it mended.
/// </summary>
/// <param name="Mount">As the scans say. A new one, or a new <paramref name="IsClockwise"/>, starts a new test.</param>
/// <param name="Since">The first step whose scans the test has not borne out.</param>
internal sealed record MountCheck(Pose2 Mount, bool IsClockwise, int Since)
{
    /// <summary>The one of <see cref="MountEvidence.Hypotheses"/> that is in use.</summary>
    public int Hypothesis { get; init; }

    public bool IsConfirmed { get; init; }

    /// <summary>Null unless the newest steps have had only other lasers' scans.</summary>
    public int? SilentSince { get; init; }

    /// <summary>A restart forgets it, and the <see cref="Leg"/>.</summary>
    public MountEvidence Evidence { get; init; } = MountEvidence.None;

    public MountLeg? Leg { get; init; }

    public MountError Error => MountEvidence.Hypotheses[Hypothesis];

    public static MountCheck For(LaserScan scan, int step) => new(scan.Mount, scan.AngleIncrement < 0, step);

    public bool IsOf(LaserScan scan)
    {
        var tolerance = CalibrationParameters.Default.SameMount;
        return IsClockwise == scan.AngleIncrement < 0 && Mount.IsNear(scan.Mount, tolerance, tolerance);
    }

    /// <summary>The laser may have been moved while the robot was off.</summary>
    public MountCheck Reopened(int step) =>
        this with { Since = step, IsConfirmed = false, Evidence = MountEvidence.None, Leg = null };

    /// <param name="odometry">Null for a step that has none.</param>
    public MountCheck MovedBy(Pose2? odometry)
    {
        if (Leg is null)
            return this;
        return this with { Leg = odometry is { } moved ? Leg with { Counted = Leg.Counted * moved } : null };
    }

    /// <param name="yaw">What the calibration turns the scans by.</param>
    /// <param name="mayBeQuick">The robot has no map but what it has drawn during this test.</param>
    public MountCheck After(LaserScan scan, int step, double yaw, bool mayBeQuick)
    {
        var next = this with { SilentSince = null };
        if (IsConfirmed && Error == MountError.None)
            return next;
        if (Leg is null)
            return next with { Leg = MountLeg.From(scan) };
        // Every step counts at first, so that little is mapped with a wrong mount.
        var mayTell = Evidence.KnowsDirection(Hypothesis) ? Leg.HasTurned : Leg.HasBegun;
        var isDue = Leg.IsComplete || (mayTell && mayBeQuick && !IsConfirmed);
        if (!isDue)
            return next;

        var evidence = Evidence;
        if (Leg.Test(scan) is { } chiSquared)
            evidence = evidence.After(error => chiSquared(error.TurnedBy(yaw)), Hypothesis);
        if (evidence.Winner(Hypothesis, mayBeQuick) is { } winner)
            return next with
            {
                Hypothesis = winner,
                IsConfirmed = false,
                Evidence = evidence.For(winner),
                Leg = MountLeg.From(scan),
            };
        if (!Leg.IsComplete)
            return next;
        next = next with { Evidence = evidence, Leg = MountLeg.From(scan) };
        if (!evidence.Confirms(Hypothesis))
            return next;
        return next with { IsConfirmed = true, Since = step, Leg = Error == MountError.None ? null : next.Leg };
    }
}
