using Rub.Math.Collections;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Inference;

/// <summary>A belief's linearisation points and those of some new variables. A thread has one at a time.</summary>
internal readonly struct LinearizationPoints : ILinearizationPoints
{
    private readonly Belief belief;
    private readonly NewVariables added = PerThread<NewVariables>.Instance;

    /// <exception cref="ArgumentException">A variable is not new, or its value is of another kind.</exception>
    public LinearizationPoints(Belief belief, ReadOnlySpan<Variable> variables)
    {
        this.belief = belief;
        added.Keys.Clear();
        Buffers.Grow(ref added.Values, variables.Length);
        foreach (ref readonly var variable in variables)
        {
            variable.RequireMatch();
            if (PointOf(variable.Key).Kind != ValueKind.None)
                throw new ArgumentException($"{variable.Key} is in the belief already");
            if (!variable.Value.IsFinite)
                throw UnsolvableException.Overflow(variable.Key);
            added.Values[added.Keys.Add(variable.Key)] = variable.Value;
        }
    }

    public Value PointOf(Key key)
    {
        var index = added.Keys.IndexOf(key);
        return index >= 0 ? added.Values[index] : belief.PointOf(key);
    }

    /// <param name="firstNumber">Of the factors' ids, which only a robot's belief uses.</param>
    public LinearFactor[] Linearize(ReadOnlySpan<Factor> factors, long firstNumber = 0)
    {
        LinearFactor[] linear = factors.IsEmpty ? [] : new LinearFactor[factors.Length];
        for (var i = 0; i < linear.Length; i++)
            linear[i] = LinearFactor.Of(factors[i], firstNumber + i, this);
        return linear;
    }

    /// <summary>A step's factors, of which the motion is linearised already, if there is one.</summary>
    public LinearFactor[] Linearize(LinearFactor? motion, ReadOnlySpan<Factor> others, long firstNumber)
    {
        if (motion is null)
            return Linearize(others, firstNumber);
        var linear = new LinearFactor[1 + others.Length];
        linear[0] = motion;
        for (var i = 1; i < linear.Length; i++)
            linear[i] = LinearFactor.Of(others[i - 1], firstNumber + i, this);
        return linear;
    }

    private sealed class NewVariables
    {
        public readonly KeySet Keys = new();
        public Value[] Values = [];
    }
}
