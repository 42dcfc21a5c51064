using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Navigation;

/// <summary>
/// How all estimates move in one step, when the robot has found its tilt, its heading or its position.
/// </summary>
internal sealed record FrameAlignment
{
    /// <summary>In metres. A first pose with these sigmas, or wider ones, could be anywhere.</summary>
    public const double Anywhere = 1e4;

    /// <summary>In radians: about the sigma of a heading that could be any.</summary>
    public const double AnyAngle = 2;

    // In radians: a sigma that holds nothing though it keeps the belief solvable.
    private const double NoHold = 100;

    // A first attitude with a wider sigma was only a guess.
    private const double Guessed = 0.5;

    public static FrameAlignment None { get; } = new();

    /// <summary>Of the whole map, before anything was integrated.</summary>
    public Pose3? Levelling { get; init; }

    /// <summary>
    /// Of each pose about its own vertical: blind factors have left the positions and velocities right.
    /// </summary>
    public double? Turn { get; init; }

    /// <summary>Of the whole map, after those.</summary>
    public Value? Shift { get; init; }

    public bool FoundHeading => Turn is not null;

    public bool IsNone => this is { Levelling: null, Turn: null, Shift: null };

    /// <summary>Turns the whole map about the vertical through a pose, and then moves that to a place.</summary>
    public static Value SwingOf(in Value pose, double angle, Point3 place)
    {
        var turn = Rotation3.AboutVertical(angle);
        var shift = place - turn * pose.Position;
        return pose.Space == Space.Planar ? new Pose2(shift.X, shift.Y, angle) : new Pose3(shift, turn);
    }

    /// <summary>Holds a first pose that is not known at all, so that the covariance says so.</summary>
    public static PriorFactor Unknown(in Value pose) => new(Key.Pose(pose.Space, 0), pose, pose.Space == Space.Planar
        ? Noise.FromSigmas(Anywhere, Anywhere, AnyAngle)
        : Noise.FromSigmas(Anywhere, Anywhere, Anywhere, AnyAngle, AnyAngle, AnyAngle));

    public static bool IsFirstPrior(Factor factor) =>
        factor is PriorFactor { Keys: [{ IsPose: true, Index: 0 }], Label: null, Mount: null };

    public static bool HasNoPosition(Factor prior) => SigmaOf(prior, 0) >= 0.99 * Anywhere;

    public static bool HasNoHeading(Factor prior) =>
        Enumerable.Range(0, prior.Noise.Dimension).Skip(prior.Keys[0].Space.PointKind.Dimension)
            .Any(axis => SigmaOf(prior, axis) > Guessed);

    public static bool HasNoTilt(Factor prior) => SigmaOf(prior, 3) > Guessed && SigmaOf(prior, 4) > Guessed;

    /// <summary>Null once it has been folded into a marginal, where it is too weak to matter.</summary>
    public static LinearFactor? FirstPriorOf(SlamState state) =>
        Key.Pose(state.Space, 0) is var first && state.Belief.Contains(first)
            ? state.Belief
                .LinearFactorsOn(first)
                .Where(held => IsFirstPrior(held.Source))
                .MinBy(held => held.Source.Noise.Information[0])
            : null;

    public Variable Of(Variable variable)
    {
        if (Levelling is { } levelling)
            variable = variable.TransformedBy(levelling);
        if (Turn is { } turn && variable.Key.IsPose && variable.Value.AsPose3() is var pose)
            variable = variable with { Value = pose with { Rotation = Rotation3.AboutVertical(turn) * pose.Rotation } };
        return Shifted(variable);
    }

    /// <summary>For a variable that has been levelled and turned already.</summary>
    public Variable Shifted(Variable variable) => Shift is { } shift ? variable.TransformedBy(shift) : variable;

    /// <summary>The prior that goes with the first pose. What it only guessed moves, and what it knew stays.</summary>
    public Factor Follow(Factor first)
    {
        var prior = (PriorFactor)first;
        if (!HasNoPosition(prior) && !HasNoHeading(prior))
            return prior;
        double[] information = [.. prior.Noise.Information];
        // As the gyro's bias is found, the first pose may unwind by many turns, which no prior should resist.
        for (var at = 0; at < information.Length && FoundHeading && HasNoHeading(prior); at++)
            if (at / 6 >= 3 || at % 6 >= 3)
                information[at] = at / 6 == at % 6 ? 1 / (NoHold * NoHold) : 0;
        var moved = Of(new(prior.Keys[0], prior.Measured)).Value;
        var guess = (HasNoHeading(prior) ? moved : prior.Measured).WithPosition(
            (HasNoPosition(prior) ? moved : prior.Measured).Position);
        return new PriorFactor(prior.Keys[0], guess, Noise.FromInformation(information));
    }

    private static double SigmaOf(Factor prior, int axis) =>
        1 / double.Sqrt(prior.Noise.Information[axis * (prior.Noise.Dimension + 1)]);
}
