using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// Whether a laser's beams are measured at the times that its scans state. Some drivers list them against the order in
/// which they were measured, and simulators take them all at once. Deskewing would then bend a scan.
/// So in the first turns each keyframe is matched in all three ways.
/// </summary>
/// <param name="ReversedLead">The sum over the trials of how much better it fitted so than as stated.</param>
/// <param name="InstantLead">Likewise.</param>
internal sealed record BeamTiming(int Trials, double ReversedLead, double InstantLead)
{
    private const int MaxTrials = 40;

    // In fit: the lead that overrules the stated times, and the most that one trial counts for.
    private const double MinLead = 0.3, MaxLeadOfTrial = 0.1;

    public static BeamTiming Untried { get; } = new(0, 0, 0);

    /// <summary>Its last keyframe stated a sweep that no laser at its rate could make.</summary>
    public bool IsImpossible { get; init; }

    private bool IsReversed => ReversedLead > MinLead && ReversedLead > InstantLead;

    private bool IsInstant => InstantLead > MinLead && !IsReversed;

    public bool CorrectsAs(BeamTiming other) => (IsReversed, IsInstant) == (other.IsReversed, other.IsInstant);

    /// <summary>With the times that have fitted best.</summary>
    public LaserScan Correct(LaserScan scan)
    {
        if (IsReversed)
            return Reversed(scan);
        return IsInstant ? scan with { TimeIncrement = 0 } : scan;
    }

    /// <param name="scan">With its times as stated.</param>
    /// <param name="pose">In the map's frame, as it was found with the times that have fitted best.</param>
    public BeamTiming After(LaserScan scan, SweepPath path, ReferenceMap map, Pose2 pose)
    {
        var bend = path.At(scan.TimeOf(0)).Between(path.At(scan.TimeOf(scan.Ranges.Length))).Heading;
        if (Trials >= MaxTrials || double.Abs(bend) < LaserParameters.Default.MinSweepRotation)
            return this;
        var atMiddle = pose * path.At(Correct(scan).MiddleTime);
        var stated = FitOf(scan);
        return this with
        {
            Trials = Trials + 1,
            ReversedLead = ReversedLead + LeadOf(Reversed(scan)),
            InstantLead = InstantLead + LeadOf(scan with { TimeIncrement = 0 }),
        };

        double LeadOf(LaserScan timed) => double.Clamp(FitOf(timed) - stated, -MaxLeadOfTrial, MaxLeadOfTrial);

        double FitOf(LaserScan timed)
        {
            var start = atMiddle * path.At(timed.MiddleTime).Inverse;
            var cloud = SurfelCloud.Of(new([path.Deskew(timed)]));
            return PointToLineIcp.Align(map.Index, cloud, start, PosePrior.Loose(start)).Fitness;
        }
    }

    public IEnumerable<HealthEntry> Health(int laser)
    {
        var name = LaserRoster.NameOf(laser);
        var subject = laser == 0 ? "the laser" : name;
        if (IsImpossible)
            yield return Entry(
                $"{subject} states a sweep that lasts longer than the time between its scans, so they are not "
                + "deskewed; give the seconds from one beam to the next as its time increment");
        else if (IsReversed)
            yield return Entry(
                $"{subject} measures its last beam first, against its time increment. Rub allows for that; "
                + "have the driver list the beams in the order in which they are measured");
        else if (IsInstant)
            yield return Entry(
                $"the scans of {subject} fit best as if all their beams were measured at once, and Rub takes them so; "
                + "if they are, or are already deskewed, set their time increment to 0");

        HealthEntry Entry(string detail) => new(name, HealthProblem.BeamTimes, detail);
    }

    private static LaserScan Reversed(LaserScan scan) =>
        scan with { TimeOffset = scan.TimeOf(scan.Ranges.Length - 1), TimeIncrement = -scan.TimeIncrement };
}
