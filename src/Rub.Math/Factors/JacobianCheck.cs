using System.Globalization;
using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>The entry of a factor's Jacobian that differs most from central differences of its error.</summary>
public sealed class JacobianCheck
{
    private const double Tolerance = 1e-5;

    private JacobianCheck()
    {
    }

    public Key Variable { get; private init; }

    public int Row { get; private init; }

    /// <summary>Within the variable's block.</summary>
    public int Column { get; private init; }

    /// <summary>What the factor says.</summary>
    public double Given { get; private init; }

    public double Numerical { get; private init; }

    /// <summary>Their difference, as a share of the numerical value where that is above 1.</summary>
    public double Difference => double.Abs(Given - Numerical) / double.Max(1, double.Abs(Numerical));

    public bool IsRight => Difference <= Tolerance;

    /// <param name="values">
    /// Where to check, in the order of <see cref="Factor.Keys"/>. Zeros and right angles hide mistakes.
    /// </param>
    /// <exception cref="ArgumentException">The values are not those of the factor's variables.</exception>
    public static JacobianCheck Of(Factor factor, params ReadOnlySpan<Value> values)
    {
        ArgumentNullException.ThrowIfNull(factor);
        if (values.Length != factor.Keys.Length)
            throw new ArgumentException($"the factor has {factor.Keys.Length} variables, not {values.Length}");
        for (var i = 0; i < values.Length; i++)
            new Variable(factor.Keys[i], values[i]).RequireMatch();

        var rows = factor.Noise.Dimension;
        double[] given = new double[rows * factor.Columns], numerical = new double[given.Length];
        factor.Evaluate(values, new double[rows], given);
        CentralDifferences.Fill(factor, values, numerical);
        var columns = factor.Keys.SelectMany(key => Enumerable.Range(0, key.Dimension).Select(column => (key, column)))
            .ToArray();
        var entries = given.Select((entry, at) => new JacobianCheck
        {
            Variable = columns[at % columns.Length].key,
            Row = at / columns.Length,
            Column = columns[at % columns.Length].column,
            Given = entry,
            Numerical = numerical[at],
        });
        return entries.MaxBy(entry => double.IsNaN(entry.Difference) ? double.PositiveInfinity : entry.Difference)!;
    }

    public override string ToString() => string.Create(
        CultureInfo.InvariantCulture,
        $"row {Row}, column {Column} of the block of {Variable} is {Given:G6}; "
        + $"central differences give {Numerical:G6}");
}
