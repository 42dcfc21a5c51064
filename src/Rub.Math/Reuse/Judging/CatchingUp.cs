using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Reuse.Judging;

/// <summary>A change that a robot made while a review was under way.</summary>
/// <param name="From">The newest pose before it.</param>
internal sealed record MissedChange(Value From, Amendment Amendment, Ruling Ruling)
{
    /// <summary>Whether it comes to the same before the review's ruling and after it. A journal has the other order.</summary>
    public bool OnlyAdds => Amendment.Removed.IsEmpty && Amendment.Reweighted.IsEmpty;
}

internal static class CatchingUp
{
    /// <summary>Makes the changes again, with the verdicts that they had, in a map that a review may have moved far.</summary>
    public static SlamState Apply(SlamState reviewed, IEnumerable<MissedChange> missed) => missed.Aggregate(reviewed, Apply);

    private static SlamState Apply(SlamState state, MissedChange change)
    {
        var prepared = Phases.Prepare(state);
        var (amendment, shift) = (change.Amendment, prepared.Pose.Compose(change.From.Inverse()));
        var moved = amendment with
        {
            Pose = amendment.Pose is { } pose ? Shifted(pose) : null,
            Variables = [.. amendment.Variables.Select(Shifted)],
        };
        return Phases.Amend(prepared, moved, null, change.Ruling).Posterior;

        Variable Shifted(Variable variable) =>
            variable.Key.IsPose ? new(variable.Key, shift.Compose(variable.Value))
            : variable.Key.IsLandmark ? new(variable.Key, Value.Point(state.Space, shift.ToWorld(variable.Value.Position)))
            : variable;
    }
}
