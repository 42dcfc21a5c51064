using Rub.Math.Geometry;
using static System.FormattableString;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>What a robot has found of its fixes, for their calibration and their health.</summary>
internal sealed record FixFindings
{
    private const string Sensor = "fixes";

    /// <summary>That of the latest fixes that drifted.</summary>
    public BiasEstimate? Drift { get; init; }

    /// <summary>That of the latest jump that lasted.</summary>
    public BiasEstimate? Jump { get; init; }

    /// <summary>In metres: the largest drift that was significant; 0 if none was.</summary>
    public double LargestDrift { get; init; }

    /// <summary>In metres: the sigma that the fixes stated then.</summary>
    public double StatedSigma { get; init; }

    public long Jumps { get; init; }

    /// <summary>Of those, how many never came back.</summary>
    public long BelievedJumps { get; init; }

    /// <summary>In metres.</summary>
    public double LargestJump { get; init; }

    /// <summary>
    /// A drift is named only where something else has measured it. An estimate that is hardly surer than the fixes
    /// themselves rests on the model.
    /// </summary>
    public FixFindings Noting(BiasEstimate drift, FixSolution solution)
    {
        var stated = double.Sqrt(solution.Stated.Level);
        var size = double.Hypot(drift.Value.X, drift.Value.Y);
        var isShown = drift.Named("", Space.Planar)
            .Any(axis => axis.Sigma < stated / 2 && axis.DiffersFrom(0, FixParameters.Default.MinNamedDrift));
        return isShown && size > LargestDrift ? this with { LargestDrift = size, StatedSigma = stated } : this;
    }

    /// <summary>What was estimated of a solution's drift rested on a model that has not held.</summary>
    public FixFindings WithoutDriftOf(FixSolution solution) =>
        solution.Includes(AxisVariances.Isotropic(StatedSigma * StatedSigma))
            ? this with { Drift = null, LargestDrift = 0, StatedSigma = 0 }
            : this with { Drift = null };

    public FixFindings WithJump(double metres) =>
        this with { Jumps = Jumps + 1, LargestJump = double.Max(LargestJump, metres) };

    public IEnumerable<CalibrationEstimate> Calibration(Space space) =>
        [.. Drift?.Named("fixDrift", space) ?? [], .. Jump?.Named("fixJump", space) ?? []];

    public IEnumerable<HealthEntry> Health(bool isDrifting, bool hasJumped)
    {
        if (LargestDrift > 0)
        {
            var detail = Invariant($"the fixes have drifted by up to {LargestDrift:F2} m while they stated ")
                + Invariant($"{StatedSigma:F2} m, as a solution without an RTK fix does; ")
                + "check the antenna's view of the sky, and the corrections from the base station";
            yield return new(Sensor, HealthProblem.Drifting, detail) { IsOver = !isDrifting };
        }
        if (Jumps > 0)
            yield return new(Sensor, HealthProblem.Jumping, DetailOfJumps(hasJumped)) { IsOver = !hasJumped };
    }

    private string DetailOfJumps(bool hasJumped)
    {
        var count = Jumps == 1 ? "once, by" : $"{Jumps} times, by up to";
        var detail = Invariant($"the fixes have jumped {count} {LargestJump:F2} m that the other sensors do not show");
        if (BelievedJumps > 0)
            detail += $", and were believed {(BelievedJumps == 1 ? "once" : $"{BelievedJumps} times")} as they stayed";
        if (hasJumped)
            detail += ". They are off now, so the position may be wrong by as much";
        return detail + "; look for walls or trees that reflect the signals, and check the base station";
    }
}
