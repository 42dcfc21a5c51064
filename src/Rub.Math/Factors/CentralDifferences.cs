using Rub.Math.Geometry;

namespace Rub.Math.Factors;

internal static class CentralDifferences
{
    // Near the cube root of a double's precision, where rounding and truncation are alike.
    private const double Step = 1e-5;

    // An error jumps if it changes by this much on one side, and by a small share of that on the other.
    private const double LeastJump = 1e-2, SmallShare = 1e-2;

    /// <summary>Writes a factor's Jacobian from its errors alone.</summary>
    public static void Fill(Factor factor, ReadOnlySpan<Value> values, Span<double> jacobian)
    {
        var moved = values.ToArray();
        double[] ahead = new double[factor.Noise.Dimension], behind = new double[factor.Noise.Dimension];
        var here = new double[factor.Noise.Dimension];
        factor.Evaluate(values, here, []);
        for (var variable = 0; variable < values.Length; variable++)
        {
            var block = new JacobianBlocks(factor, jacobian)[variable];
            for (var column = 0; column < block.Columns; column++)
            {
                ErrorAfter(values[variable], variable, column, Step, ahead);
                ErrorAfter(values[variable], variable, column, -Step, behind);
                for (var row = 0; row < block.Rows; row++)
                    block[row, column] = SlopeOf(behind[row], here[row], ahead[row]);
            }
            moved[variable] = values[variable];
        }

        void ErrorAfter(in Value start, int variable, int direction, double step, double[] error)
        {
            Span<double> tangent = stackalloc double[start.Dimension];
            tangent.Clear();
            tangent[direction] = step;
            moved[variable] = start.Retract(tangent);
            Array.Clear(error);
            factor.Evaluate(moved, error, []);
        }
    }

    /// <summary>Beside a jump, as where a heading wraps, it is the slope on the other side.</summary>
    private static double SlopeOf(double behind, double here, double ahead)
    {
        var forward = ahead - here;
        var backward = here - behind;
        var larger = double.Abs(double.MaxMagnitude(forward, backward));
        var smaller = double.MinMagnitude(forward, backward);
        var jumps = larger > LeastJump && double.Abs(smaller) < SmallShare * larger;
        return jumps ? smaller / Step : (ahead - behind) / (2 * Step);
    }
}
