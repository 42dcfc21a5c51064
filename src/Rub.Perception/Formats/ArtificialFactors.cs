using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Formats;

/// <summary>The factors that keep variables in place, which no sensor measured.</summary>
internal static class ArtificialFactors
{
    private const double FixSigma = 1e-6, FirmSigma = 1e-2, LooseSigma = 10;

    // In metres: far beyond the error of any GPS fix, which this must not pull against.
    private const double LevelTranslationSigma = 100;

    private static readonly Noise[] AnchorNoises = ByDimension(SlamLog.AnchorSigma);
    private static readonly Noise[] FixNoises = ByDimension(FixSigma);
    private static readonly Noise[] FirmNoises = ByDimension(FirmSigma), LooseNoises = ByDimension(LooseSigma);

    private static readonly Noise LevelNoise =
        Noise.FromSigmas(
            LevelTranslationSigma,
            LevelTranslationSigma,
            SlamLog.AnchorSigma,
            SlamLog.AnchorSigma,
            SlamLog.AnchorSigma,
            LooseSigma);

    private static readonly Noise GroundNoise = Noise.FromSigmas(
        SlamLog.AnchorSigma, SlamLog.AnchorSigma, SlamLog.AnchorSigma, LooseSigma, LooseSigma, SlamLog.AnchorSigma);

    /// <summary>Holds the first pose's position and heading, and leaves its tilt to an IMU.</summary>
    public static PriorFactor AnchorOnGround(Value pose) =>
        pose.Space == Space.Planar ? Anchor(pose) : new(Key.Pose(pose.Space, 0), pose, GroundNoise);

    /// <summary>Holds the first pose.</summary>
    public static PriorFactor Anchor(Value pose) =>
        new(Key.Pose(pose.Space, 0), pose, AnchorNoises[pose.Dimension - 1]);

    /// <summary>
    /// Holds a variable that a log's FIX names. It is far stiffer than an anchor, because two of them can pull.
    /// </summary>
    public static PriorFactor Fix(Key key, Value vertex) => new(key, vertex, FixNoises[key.Dimension - 1]);

    /// <summary>Holds a variable until measurements determine it.</summary>
    /// <param name="firm">
    /// Nothing will pull against it, so it need not cost the precision that a loose one does.
    /// </param>
    public static PriorFactor Tether(Key key, Value guess, bool firm) =>
        new(key, guess, TetherNoise(key, firm)) { IsTemporaryPrior = true };

    /// <summary>Holds a pose to another until measurements determine it.</summary>
    public static RelativePoseFactor Tether(Key from, Key to, Value guess, bool firm) =>
        new(from, to, guess, TetherNoise(to, firm)) { IsTemporaryPrior = true };

    /// <summary>
    /// Holds an upright pose's height and tilt, and leaves it all but free to translate and rotate on the ground.
    /// </summary>
    public static PriorFactor LevelTether(Key pose, Value guess) =>
        new(pose, guess, LevelNoise) { IsTemporaryPrior = true };

    /// <summary>The noise of an edge that makes two poses one.</summary>
    public static Noise Equivalence(Space space) => AnchorNoises[space.PoseKind.Dimension - 1];

    public static bool Includes(Factor factor) =>
        IsFix(factor) || factor.IsTemporaryPrior || AnchorNoises.Contains(factor.Noise) || factor.Noise == GroundNoise;

    public static bool IsAnchor(Factor factor) =>
        factor is PriorFactor { Keys: [{ IsPose: true, Index: 0 } key] }
            && factor.Noise.IsSameAs(AnchorNoises[key.Dimension - 1]);

    public static bool IsFix(Factor factor) => FixNoises.Contains(factor.Noise);

    /// <summary>The first step of a log whose first pose is known.</summary>
    public static LogStep FirstStep(long id, Value pose) =>
        new(id, new() { Start = pose, Factors = [Anchor(pose)] }) { AddedFactors = 1 };

    private static Noise TetherNoise(Key key, bool firm) => (firm ? FirmNoises : LooseNoises)[key.Dimension - 1];

    private static Noise[] ByDimension(double sigma) =>
        [.. Enumerable.Range(1, Manifold.MaxDimension).Select(dimension => Noise.Isotropic(dimension, sigma))];
}
