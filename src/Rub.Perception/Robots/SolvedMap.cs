using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Robots;

/// <summary>
/// Every variable of a robot, as it is read or written: settled, unless the robot is one that does not settle.
/// </summary>
/// <param name="Settled">Whether the values are known to be near the nonlinear optimum.</param>
internal sealed record SolvedMap(IReadOnlyDictionary<Key, Value> Values, bool Settled)
{
    // A map whose cost is this much over the optimum's has every variable within one sigma of it.
    private const double OneSigma = 0.5;

    public static SolvedMap Of(SlamState state)
    {
        if (!state.Options.Settle)
            return new(state.Belief.Solve(), Settled: false);
        var optimum = state.SolveMap();
        return new(optimum.Values, optimum.Converged);
    }

    /// <summary>
    /// For a robot that has not changed since before maps settled: the map that it gave then, unless that is wrong.
    /// </summary>
    public static SolvedMap AsInFormat1(SlamState state)
    {
        var before = state.Belief.Solve();
        var now = Of(state);
        var excess = state.Belief.Factors.Sum(factor => factor.Cost(before) - factor.Cost(now.Values));
        return excess <= OneSigma ? now with { Values = before } : now;
    }
}
