using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// The probability that a closure between two arbitrary poses of a loop would correct it as little as this one does. It
/// owes nothing to stated sigmas, which may be so wide that any closure fits them.
/// </summary>
internal readonly struct RandomMatchModel
{
    private const int Samples = 16;

    private readonly RelativePoseFactor? closure;

    // In metres: how far the path between the closure's poses strays from the first.
    private readonly double extent;

    public RandomMatchModel(Factor factor, Belief belief, MarginalizedPoses marginalized)
    {
        if (factor is not RelativePoseFactor { From.IsPose: true, To.IsPose: true } link)
            return;
        var first = int.Min(link.From.Index, link.To.Index);
        var steps = int.Abs(link.To.Index - link.From.Index);
        var start = belief.PointOf(link.From.Family[first]).Position;
        for (var sample = 1L; sample <= Samples; sample++)
        {
            var pose = link.From.Family[first + (int)(steps * sample / Samples)];
            extent = double.Max(extent, ((marginalized.RoughPosition(pose, belief) ?? start) - start).Length);
        }
        closure = link;
    }

    /// <returns>0 for a factor that is no closure.</returns>
    public double ProbabilityOf(ReadOnlySpan<double> whitenedError)
    {
        if (closure is null)
            return 0;
        Span<double> twist = stackalloc double[whitenedError.Length];
        closure.Noise.Unwhiten(whitenedError, twist);
        return ProbabilityOfTwist(twist);
    }

    /// <summary>The same from estimates, which costs far less than an innovation.</summary>
    public double ProbabilityAt(IReadOnlyDictionary<Key, Value> values)
    {
        if (closure is null)
            return 0;
        Span<double> twist = stackalloc double[closure.Noise.Dimension];
        closure.Measured.Local(values[closure.From].Between(values[closure.To]), twist);
        return ProbabilityOfTwist(twist);
    }

    private double ProbabilityOfTwist(ReadOnlySpan<double> twist)
    {
        var axes = closure!.From.Space.PointKind.Dimension;
        var squaredTranslation = SquaredLength(twist[..axes]);
        var squaredExtent = extent * extent;
        var byTranslation = squaredTranslation < squaredExtent ? squaredTranslation / squaredExtent : 1;
        var byRotation = double.Min(1, double.Sqrt(SquaredLength(twist[axes..])) / double.Pi);
        return byTranslation * byRotation;
    }

    private static double SquaredLength(ReadOnlySpan<double> vector)
    {
        var sum = 0.0;
        foreach (var component in vector)
            sum += component * component;
        return sum;
    }
}
