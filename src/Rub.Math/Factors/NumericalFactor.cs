using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// A factor that gives only its error. Its Jacobian is found by central differences, for about two evaluations a
/// degree of freedom.
/// </summary>
public abstract class NumericalFactor : Factor
{
    /// <inheritdoc cref="Factor(Noise, ReadOnlySpan{Key})"/>
    protected NumericalFactor(Noise noise, params ReadOnlySpan<Key> keys)
        : base(noise, keys)
    {
    }

    public sealed override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        Error(values, error);
        if (!jacobian.IsEmpty)
            CentralDifferences.Fill(this, values, jacobian);
    }

    /// <summary>Computes the error: predicted minus measured, and not whitened.</summary>
    /// <param name="values">The variables, in the order of <see cref="Factor.Keys"/>.</param>
    protected abstract void Error(ReadOnlySpan<Value> values, Span<double> error);
}
