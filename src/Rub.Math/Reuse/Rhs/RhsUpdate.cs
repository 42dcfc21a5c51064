using Rub.Math.Collections;
using Rub.Math.Inference;
using Rub.Math.Inference.Repair;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Rhs;

/// <summary>
/// A planned belief after the DA update: it has the real factors' matrices, but the kept ones' predicted values.
/// </summary>
/// <param name="Transformations">
/// Of the DA update, for the methods that store them; null if there was nothing to repair.
/// </param>
internal readonly record struct RepairedPlan(
    BayesTree Tree, PlannedTree Plan, AssociationDiff Association, Transformations? Transformations);

/// <summary>
/// Puts the real measurements instead of the kept predictions. Each clique on their paths to the root gets a new d, and
/// every matrix is shared.
/// </summary>
internal abstract class RhsUpdate : IRhsUpdate
{
    /// <summary>The change to d or to the information vector, or all of it.</summary>
    protected KeyVector Vector { get; } = new();

    public static BayesTree Apply(UpdateMethod method, in RepairedPlan repaired)
    {
        var hasTransformations = !repaired.Plan.Stages.IsEmpty;
        RhsUpdate update = method switch
        {
            UpdateMethod.Otm when hasTransformations => PerThread<OtmUpdate>.Instance,
            UpdateMethod.OtmOo when hasTransformations => PerThread<OtmOoUpdate>.Instance,
            // Where Cholesky fails, information cancels to nothing in doubles, and so would the whole information
            // vector.
            UpdateMethod.Du when repaired.Plan.Start is { IllConditioned: false } => PerThread<DuUpdate>.Instance,
            _ => PerThread<DuOoUpdate>.Instance,
        };
        update.Vector.Clear();
        var visited = update.Begin(repaired);
        var change = new RowChange(default) { Kept = repaired.Association.Kept, Rhs = update, Visited = visited };
        return TreeRepair.Apply(repaired.Tree, change)!;
    }

    public abstract void Update(Clique clique);

    /// <returns>The factors along whose paths it goes, beside the kept ones whose values have changed.</returns>
    protected abstract LinearFactor[] Begin(in RepairedPlan repaired);
}
