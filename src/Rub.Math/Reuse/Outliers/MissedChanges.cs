using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

/// <summary>A change that a robot made while a review was under way.</summary>
/// <param name="From">The newest pose before it.</param>
/// <param name="Reduced">What left the belief before it, if anything did.</param>
internal sealed record MissedChange(
    Value From, Amendment Amendment, InlierDecision Decision, ReductionResult? Reduced = null)
{
    /// <summary>
    /// Whether it comes to the same before a review's decision and after it. A journal has the other order.
    /// </summary>
    /// <param name="reviewed">The state that the decision gave.</param>
    public bool CommutesWith(InlierDecision decision, SlamState reviewed)
    {
        if (!Amendment.Removed.IsEmpty || !Amendment.Reweighted.IsEmpty || !Amendment.Reinitialized.IsEmpty)
            return false;
        if (Reduced is null)
            return true;
        // The number of rejected factors decides which of them are forgotten, unless they are far too few for that.
        if (reviewed.Outliers.Rejected.Count >= OutlierState.MaxRejected / 2)
            return false;
        Factor[] reduced = [.. Reduced.Folded, .. Reduced.Moved, .. Reduced.Forgotten];
        var ended = reduced.Select(factor => factor.AsGiven).ToHashSet();
        var reversed = decision.RejectedLater.Concat(decision.AcceptedLater);
        return reversed.All(id => reviewed.FindFactor(id) is { } factor && !ended.Contains(factor.AsGiven));
    }
}

internal static class MissedChanges
{
    /// <summary>
    /// Makes the changes again, with the decisions that they had, in a map that a review may have moved far.
    /// </summary>
    public static SlamState Apply(SlamState reviewed, IEnumerable<MissedChange> missed) =>
        missed.Aggregate(reviewed, Apply);

    private static SlamState Apply(SlamState state, MissedChange change)
    {
        var prepared = Phases.PrepareAgain(state, change.Reduced?.Reduction ?? Reduction.None);
        var amendment = change.Amendment;
        var transform = prepared.Pose.Compose(change.From.Inverse());
        var moved = amendment with
        {
            Pose = amendment.Pose is { } pose ? pose.TransformedBy(transform) : null,
            Variables = [.. amendment.Variables.Select(variable => variable.TransformedBy(transform))],
        };
        return Phases.Amend(prepared, moved, null, change.Decision).Posterior;
    }
}
