using Rub.Math.Factors;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Inference.Repair;

/// <summary>A predicted factor and the real one, which has the same information.</summary>
/// <param name="Arrived">The real one in the predicted one's rows, so that only their right-hand sides differ.</param>
internal readonly record struct KeptFactor(LinearFactor Predicted, LinearFactor Real, LinearFactor Arrived);

/// <summary>Gives the cliques on the paths of a <see cref="RowChange"/> their new right-hand sides.</summary>
internal interface IRhsUpdate
{
    /// <summary>
    /// Writes <see cref="Clique.Rhs"/> of a clique that is in no tree yet. Children come before their parents.
    /// </summary>
    void Update(Clique clique);
}

/// <summary>A change to a tree's rows that needs no new ordering.</summary>
/// <param name="Last">
/// If it leads <see cref="NewVariables"/>, it goes into the root, with the variables that belong to its step. The other
/// new variables become leaves.
/// </param>
internal readonly record struct RowChange(Key Last)
{
    public Variable[] NewVariables { get; init; } = [];

    public LinearFactor[] Added { get; init; } = [];

    /// <summary>As the tree holds them.</summary>
    public LinearFactor[] Removed { get; init; } = [];

    /// <summary>Each real factor replaces its prediction, and <see cref="Rhs"/> accounts for the difference.</summary>
    public KeptFactor[] Kept { get; init; } = [];

    public IRhsUpdate? Rhs { get; init; }

    /// <summary>Further factors along whose paths <see cref="Rhs"/> is to go.</summary>
    public LinearFactor[] Visited { get; init; } = [];

    /// <summary>
    /// Is told of every reflection. Its rows are those of <see cref="Added"/>, and then of <see cref="Removed"/>.
    /// </summary>
    public Transformations? Record { get; init; }

    /// <summary>For one of <see cref="NewVariables"/>.</summary>
    public bool GoesIntoRoot(Key key)
    {
        if (key == Last)
            return true;
        return key.BelongsToStep && key.Index == Last.Index && NewVariables[0].Key == Last;
    }
}
