using System.Globalization;

namespace Rub.Host.Reports;

/// <summary>A chart's range in one direction. On a logarithmic axis the ends and ticks are powers of ten.</summary>
internal sealed record Axis(double Min, double Max, bool Logarithmic = false)
{
    private const double Margin = 0.04;

    /// <summary>Holds the values, with a margin.</summary>
    public static Axis Around(IEnumerable<double> values, bool logarithmic = false)
    {
        double[] finite = [.. values.Where(double.IsFinite).DefaultIfEmpty()];
        var least = finite.Min();
        var most = finite.Max();
        var margin = most - least > 1e-9 * double.Abs(most)
            ? Margin * (most - least)
            : double.Max(1, Margin * double.Abs(most));
        return logarithmic
            ? new(double.Floor(least), double.Floor(most) + 1, true)
            : new(least - margin, most + margin);
    }

    public double Span => Max - Min;

    public Axis WithSpan(double span) => this with { Min = (Min + Max - span) / 2, Max = (Min + Max + span) / 2 };

    /// <summary>From 0 at one end to 1 at the other.</summary>
    public double Fraction(double value) => (value - Min) / Span;

    /// <summary>Round values, about as many as asked for.</summary>
    public IEnumerable<(double At, string Label)> Ticks(int count)
    {
        var decade = double.Pow(10, double.Floor(double.Log10(Span / count)));
        var spacing = decade * (Span / count / decade) switch { < 1.5 => 1, < 3.5 => 2, < 7.5 => 5, _ => 10 };
        spacing = Logarithmic ? double.Max(1, spacing) : spacing;
        var first = double.Ceiling(Min / spacing);
        return Enumerable.Range(0, 2 * count + 1).Select(i => (first + i) * spacing + 0.0).TakeWhile(at => at <= Max)
            .Select(at =>
                (at, (Logarithmic ? double.Pow(10, at) : at).ToString("#,0.#########", CultureInfo.InvariantCulture)));
    }
}
