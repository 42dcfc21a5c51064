using Rub.Math.Geometry;
using static System.FormattableString;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>What the scans have shown of the wheels, and the wheels of the laser's yaw and clock.</summary>
internal sealed record OdometryCalibration(OdometryFilter Filter)
{
    public static OdometryCalibration None { get; } = new(OdometryFilter.Prior);

    public OdometryHistory History { get; init; } = OdometryHistory.None;

    /// <summary>Where the next leg starts.</summary>
    public OdometryMark? Mark { get; init; }

    /// <summary>What scans are turned by: the laser's yaw while that is worth naming, and otherwise 0.</summary>
    public double AppliedYaw { get; init; }

    public CalibrationEstimate Yaw => Estimate("laserYaw", OdometryTerm.LaserYaw);

    /// <summary>In seconds: how late the scans are stamped, while that is worth naming, and otherwise 0.</summary>
    public double AppliedClockOffset => IsClockOff ? Bounded(ClockOffset.Value) : 0;

    private static CalibrationParameters Parameters => CalibrationParameters.Default;

    private CalibrationEstimate DistanceScale =>
        WheelHealth.DistanceScale(Filter[OdometryTerm.DistanceScale], Filter.SigmaOf(OdometryTerm.DistanceScale));

    private CalibrationEstimate TurnScale =>
        WheelHealth.TurnScale(Filter[OdometryTerm.TurnScale], Filter.SigmaOf(OdometryTerm.TurnScale));

    private CalibrationEstimate ClockOffset => Estimate("laserClockOffset", OdometryTerm.ClockOffset);

    private bool IsClockOff => ClockOffset.DiffersFrom(0, Parameters.NamedClockOffset);

    /// <summary>The motion that the next scan will show.</summary>
    public Pose2 Correct(double? time, in Pose2 odometry)
    {
        var counted = odometry;
        var next = History.Next(time, odometry);
        // An offset mixes neighbouring steps, which is not worth it for one that does no harm.
        if (IsClockOff && !History.Samples.IsEmpty && History.Accepts(next))
            counted = History.With(next).LastMotion(Bounded(ClockOffset.Value));
        return Filter.Correct(counted, AppliedYaw);
    }

    public OdometryCalibration After(OdometrySample sample)
    {
        var next = History.Accepts(sample) ? this : Interrupted();
        next = next with { History = next.History.With(sample) };
        while (next.History.Due is { } due)
        {
            if (due.Information is { } information)
                next = next.AfterKeyframe(due, information);
            next = next with { History = next.History with { Marked = next.History.Marked + 1 } };
        }
        return next;
    }

    /// <summary>No leg may span a step in which the wheels or the scans have lost track.</summary>
    public OdometryCalibration Interrupted() =>
        History.Samples.IsEmpty ? this : this with { History = OdometryHistory.None, Mark = null };

    /// <summary>For a laser that is mounted anew.</summary>
    public OdometryCalibration Remounted() =>
        new(Filter.Without(OdometryTerm.LaserYaw, OdometryTerm.LeverX, OdometryTerm.LeverY));

    public IEnumerable<CalibrationEstimate> Estimates() =>
        [DistanceScale, TurnScale, Estimate("wheelVeer", OdometryTerm.Veer), ClockOffset];

    public IEnumerable<HealthEntry> Health()
    {
        foreach (var entry in WheelHealth.OfScales(DistanceScale, TurnScale))
            yield return entry;
        if (!IsClockOff)
            yield break;
        var offset = ClockOffset.Value;
        var detail = Invariant($"the laser's stamps are {double.Abs(offset):F2} s {(offset > 0 ? "late" : "early")} ")
            + Invariant($"against the odometry's; add {-offset:F2} s to them, or put both on one clock");
        yield return new("laser", HealthProblem.ClockOffset, detail);
    }

    private static double Bounded(double clockOffset) =>
        double.Clamp(clockOffset, -Parameters.MaxClockOffset, Parameters.MaxClockOffset);

    private CalibrationEstimate Estimate(string name, OdometryTerm term) =>
        new(name, Filter[term], Filter.SigmaOf(term));

    private OdometryCalibration AfterKeyframe(OdometrySample keyframe, in Matrix3 information)
    {
        var mark = History.MarkOf(keyframe, Bounded(Filter[OdometryTerm.ClockOffset]));
        if (Mark is null)
            return this with { Mark = mark };
        var blur = History.BlurAt(keyframe.Time - mark.ClockOffset);
        var leg = OdometryLeg.Between(Mark, mark, information) with { Blur = blur };
        // That error has the same sign at the end of every turn, so the leg goes on to a steadier keyframe.
        var isBlurred = blur * mark.Kink.Length > Parameters.MaxBlur;
        if (isBlurred && double.Abs(leg.Seen.Z) < Parameters.MaxLegRotation)
            return this;
        var next = this with { Mark = mark, Filter = Filter.After(leg) };
        var (_, yaw, sigma) = next.Yaw;
        var least = AppliedYaw == 0 ? Parameters.NamedYaw + 3 * sigma : Parameters.NamedYaw / 2;
        return next with { AppliedYaw = double.Abs(yaw) > least ? yaw : 0 };
    }
}
