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
        var min = finite.Min();
        var max = finite.Max();
        var margin = max - min > 1e-9 * double.Abs(max)
            ? Margin * (max - min)
            : double.Max(1, Margin * double.Abs(max));
        return logarithmic
            ? new(double.Floor(min), double.Floor(max) + 1, true)
            : new(min - margin, max + margin);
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
        if (Logarithmic)
            spacing = double.Max(1, spacing);
        var first = double.Ceiling(Min / spacing);
        // Adding zero turns -0 into 0.
        return Enumerable.Range(0, 2 * count + 1)
            .Select(i => (first + i) * spacing + 0.0)
            .TakeWhile(at => at <= Max)
            .Select(at => (at, LabelOf(at)));
    }

    private string LabelOf(double at)
    {
        var value = Logarithmic ? double.Pow(10, at) : at;
        return value.ToString("#,0.#########", CultureInfo.InvariantCulture);
    }
}
