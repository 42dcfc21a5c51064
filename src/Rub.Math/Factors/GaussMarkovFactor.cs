using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>A step of a first-order Gauss-Markov process: a vector is a share of the last, plus noise.</summary>
internal sealed class GaussMarkovFactor : Factor
{
    /// <param name="persistence">That share: 1 for a random walk.</param>
    public GaussMarkovFactor(Key from, Key to, double persistence, Noise noise)
        : base(noise, from, to)
    {
        RequireRows(to.Dimension);
        Persistence = persistence;
    }

    public double Persistence { get; }

    internal override YawDependence YawDependence => YawDependence.None;

    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        for (var axis = 0; axis < error.Length; axis++)
            error[axis] = values[1][axis] - Persistence * values[0][axis];
        if (jacobian.IsEmpty)
            return;
        var blocks = new JacobianBlocks(this, jacobian);
        blocks[0].SetDiagonal(-Persistence);
        blocks[1].SetDiagonal(1);
    }
}
