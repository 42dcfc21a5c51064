using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;

namespace Rub.Perception.Localizing;

/// <summary>The prior on the first pose, whose sigmas are how a user says what is known of the start.</summary>
internal static class FirstPrior
{
    /// <summary>In radians: about the sigma of a heading that could be any.</summary>
    public const double AnyAngle = 2;

    // In metres. A first pose with these sigmas, or wider ones, could be anywhere.
    private const double Anywhere = 1e4;

    // In radians: a first attitude with a wider sigma was only a guess.
    private const double Guessed = 0.5;

    /// <summary>Holds a first pose that is not known at all, so that the covariance says so.</summary>
    public static PriorFactor Unknown(in Value pose)
    {
        var noise = pose.Space == Space.Planar
            ? Noise.FromSigmas(Anywhere, Anywhere, AnyAngle)
            : Noise.FromSigmas(Anywhere, Anywhere, Anywhere, AnyAngle, AnyAngle, AnyAngle);
        return new(Key.Pose(pose.Space, 0), pose, noise);
    }

    public static bool Is(Factor factor) =>
        factor is PriorFactor { Keys: [{ IsPose: true, Index: 0 }], Label: null, Mount: null };

    /// <summary>Whether a factor is a prior on any pose.</summary>
    public static bool IsOnPose(Factor factor) => factor is PriorFactor { Keys: [{ IsPose: true }] };

    public static bool HasNoPosition(Factor prior) => SigmaOf(prior, 0) >= 0.99 * Anywhere;

    public static bool HasNoHeading(Factor prior) =>
        Enumerable.Range(0, prior.Noise.Dimension)
            .Skip(prior.Keys[0].Space.PointKind.Dimension)
            .Any(axis => SigmaOf(prior, axis) > Guessed);

    public static bool HasNoTilt(Factor prior) => SigmaOf(prior, 3) > Guessed && SigmaOf(prior, 4) > Guessed;

    /// <returns>Null once it has been folded into a marginal, where it is too weak to matter.</returns>
    public static LinearFactor? In(SlamState state)
    {
        var first = Key.Pose(state.Space, 0);
        if (!state.Belief.Contains(first))
            return null;
        return state.Belief.LinearFactorsOn(first)
            .Where(held => Is(held.Source))
            .MinBy(held => held.Source.Noise.Information[0]);
    }

    private static double SigmaOf(Factor prior, int axis) =>
        1 / double.Sqrt(prior.Noise.Information[axis * (prior.Noise.Dimension + 1)]);
}
