using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Fixes;

internal enum FixVerdict
{
    /// <summary>It errs as its solution does, or is an outlier for its loss to deal with.</summary>
    Usual,

    /// <summary>It has made a step, but not further than its solution may be off.</summary>
    Stepped,

    /// <summary>It has jumped away from the robot, or on from where it had jumped to.</summary>
    Jumped,

    /// <summary>It is still where the last had jumped to.</summary>
    Stayed,

    /// <summary>It has stayed there for so long that the robot must follow.</summary>
    Believed,
}

/// <summary>
/// Decides whether a fix has jumped, has come back, or has stayed for long enough to be believed. A jump is resisted
/// only for as long as the fixes had agreed with the other sensors, so true fixes always win in the end.
/// </summary>
/// <param name="before">As the last fix left it.</param>
/// <param name="hasLoss">Whether the fix has a robust loss, which copes with one that is off alone.</param>
internal sealed class JumpDetector(FixMemory before, FixComparison comparison, bool hasLoss)
{
    // A jump may take a few fixes. A disagreement that goes on growing is none.
    private const int MaxDisagreements = 3;

    private readonly FixSolution solution = before.Solution!;

    /// <summary>With what the next fix must know, but for the variable of a jump.</summary>
    public FixMemory Memory { get; private set; } =
        before with { IsSuspect = false, SecondsOff = 0, Disagreements = 0 };

    private static FixParameters Parameters => FixParameters.Default;

    /// <param name="drift">The estimate of the fixes' drift.</param>
    /// <param name="jump">That of their jump; null if they have made none.</param>
    /// <param name="mayJump">False to leave all that is off to its loss.</param>
    public FixVerdict Judge(Point3 drift, Point3? jump, bool mayJump)
    {
        if (jump is { } offset && !IsNearer(drift, offset))
            return WhileJumped();
        var isOff = comparison.IsOff(solution, drift);
        if (jump is not null && !isOff)
            return FixVerdict.Usual;
        if (!isOff)
        {
            var agreement = double.Min(before.Agreement + comparison.Seconds, Parameters.MaxJumpTime);
            Memory = Memory with { Agreement = agreement };
            return comparison.IsStep(solution) ? FixVerdict.Stepped : FixVerdict.Usual;
        }
        if (!mayJump || !HasJumped())
            return FixVerdict.Usual;
        var findings = before.Findings.WithJump((comparison.Innovation - drift).Length);
        Memory = Memory with { Findings = findings, Disagreements = 1 };
        return FixVerdict.Jumped;
    }

    private bool IsNearer(Point3 bias, Point3 other) =>
        solution.Stated.ChiSquared(comparison.Innovation - bias)
        < solution.Stated.ChiSquared(comparison.Innovation - other);

    /// <summary>For a fix that is far from the robot.</summary>
    private bool HasJumped()
    {
        var isStep = comparison.IsStep(solution);
        var mayResist = before.Agreement >= Parameters.MinAgreement;
        if (!hasLoss)
        {
            if (!isStep)
                Memory = Memory with { Agreement = 0 };
            return isStep && mayResist;
        }

        var isWithLast = !comparison.Disagrees(solution);
        var isStillSuspect = isWithLast && before.IsSuspect;
        if (isStillSuspect && mayResist && before.SecondsOff >= Parameters.MinJumpTime)
            return true;
        if (isWithLast && before.SecondsOff >= Parameters.MaxRejectedTime)
        {
            Memory = Memory with { Agreement = Parameters.UnseenJumpTime };
            return true;
        }
        var secondsOff = before.SecondsOff + comparison.Seconds;
        Memory = Memory with { IsSuspect = isStep || isStillSuspect, SecondsOff = secondsOff };
        return false;
    }

    private FixVerdict WhileJumped()
    {
        Memory = Memory with { Agreement = double.Max(0, before.Agreement - comparison.Seconds) };
        var disagrees = comparison.Disagrees(solution);
        if (Memory.Agreement > 0 && !disagrees)
            return FixVerdict.Stayed;
        if (Memory.Agreement > 0 && before.Disagreements < MaxDisagreements)
        {
            Memory = Memory with { Disagreements = before.Disagreements + 1 };
            return FixVerdict.Jumped;
        }
        var findings = before.Findings with { BelievedJumps = before.Findings.BelievedJumps + 1 };
        Memory = Memory with { Agreement = 0, Findings = findings };
        return disagrees ? FixVerdict.Usual : FixVerdict.Believed;
    }
}
