using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Inference;

public enum StopReason
{
    /// <summary>An iteration changed the cost by less than the tolerance.</summary>
    Converged,

    /// <summary>The iterations ran out while the cost was still falling.</summary>
    IterationLimit,

    /// <summary>No step lowers the cost, however short: the cost is not finite, or a Jacobian is wrong.</summary>
    NoDescent,
}

/// <summary>
/// The values at a minimum of the cost, and that cost; or, unless it has <see cref="Converged"/>, the best found.
/// </summary>
public sealed record Optimum(IReadOnlyDictionary<Key, Value> Values, double Cost, int Iterations)
{
    public StopReason Reason { get; init; }

    public bool Converged => Reason == StopReason.Converged;
}
