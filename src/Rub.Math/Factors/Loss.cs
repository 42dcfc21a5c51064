namespace Rub.Math.Factors;

public enum LossKind
{
    Huber,
    Cauchy,

    /// <summary>Dynamic covariance scaling.</summary>
    Dcs,

    // It comes first, so that this name is the one that is printed and stored.
    /// <summary>The earlier name of <see cref="Gated"/>, which has the same value.</summary>
    Graduated,

    /// <summary>
    /// Marks a factor that may be false. A robot gates it on its innovation: the factor is accepted in full or
    /// rejected, and that may change as more arrives. The threshold is not used, and a solver without a robot takes the
    /// factor as true.
    /// </summary>
    Gated = Graduated,
}

/// <summary>
/// A robust loss: it lowers the weight of a factor whose whitened error is longer than the threshold.
/// </summary>
public sealed record Loss
{
    public Loss(LossKind kind, double threshold)
    {
        if (!double.IsFinite(threshold) || threshold <= 0)
            throw new ArgumentException("a loss's threshold must be a positive number");
        Kind = kind;
        Threshold = threshold;
    }

    public LossKind Kind { get; }

    public double Threshold { get; }

    /// <summary>The factor is judged as if its variance were so many times the stated one.</summary>
    internal double Leniency { get; init; } = 1;

    /// <summary>The loss with its usual threshold: 95% efficiency on Gaussian noise for Huber and Cauchy.</summary>
    public static Loss Of(LossKind kind) =>
        new(kind, kind switch { LossKind.Huber => 1.345, LossKind.Cauchy => 2.3849, _ => 1 });

    /// <summary>The loss that judges as this one did, for a variance that has been multiplied by a factor.</summary>
    internal Loss ForScaledVariance(double factor)
    {
        var threshold = Kind == LossKind.Gated ? Threshold : Threshold / double.Sqrt(factor);
        return new(Kind, threshold) { Leniency = Leniency / factor };
    }

    internal double Cost(double squaredError)
    {
        var limit = Threshold * Threshold;
        return Kind switch
        {
            LossKind.Cauchy => limit / 2 * double.LogP1(squaredError / limit),
            _ when squaredError <= limit || Kind == LossKind.Gated => squaredError / 2,
            LossKind.Huber => Threshold * double.Sqrt(squaredError) - limit / 2,
            _ => 1.5 * limit - 2 * limit * limit / (limit + squaredError),
        };
    }

    /// <summary>The factor on the information: twice the derivative of <see cref="Cost"/>.</summary>
    internal double Weight(double squaredError)
    {
        var limit = Threshold * Threshold;
        return Kind switch
        {
            LossKind.Cauchy => limit / (limit + squaredError),
            _ when squaredError <= limit || Kind == LossKind.Gated => 1,
            LossKind.Huber => Threshold / double.Sqrt(squaredError),
            _ => 4 * limit * limit / ((limit + squaredError) * (limit + squaredError)),
        };
    }
}
