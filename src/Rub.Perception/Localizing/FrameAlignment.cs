using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.Localizing;

/// <summary>
/// How all estimates move in one step, when the robot has found its tilt, its heading or its position.
/// </summary>
internal sealed record FrameAlignment
{
    // In radians: a sigma that holds nothing, though it keeps the belief solvable.
    private const double FreeSigma = 100;

    public static FrameAlignment None { get; } = new();

    /// <summary>Of the whole map, before anything was integrated.</summary>
    public Pose3? Levelling { get; init; }

    /// <summary>
    /// Of each pose about its own vertical: yaw-invariant factors have left the positions and velocities right.
    /// </summary>
    public double? Yaw { get; init; }

    /// <summary>Of the whole map, after those.</summary>
    public Value? Transform { get; init; }

    public bool FoundHeading => Yaw is not null;

    public bool IsNone => this is { Levelling: null, Yaw: null, Transform: null };

    /// <summary>
    /// Rotates the whole map about the vertical through a pose, and then moves that pose to a position.
    /// </summary>
    public static Value Swing(in Value pose, double angle, Point3 position)
    {
        var rotation = Rotation3.AboutVertical(angle);
        var translation = position - rotation * pose.Position;
        return pose.Space == Space.Planar
            ? new Pose2(translation.X, translation.Y, angle)
            : new Pose3(translation, rotation);
    }

    public Variable Move(Variable variable)
    {
        if (Levelling is { } levelling)
            variable = variable.TransformedBy(levelling);
        if (Yaw is { } yaw)
            variable = Rotated(variable, Rotation3.AboutVertical(yaw));
        return Transformed(variable);
    }

    /// <summary>The amendment with every variable moved, new or old, and the first prior with them.</summary>
    /// <param name="staysInPlace">Whether a variable was given in the world's frame.</param>
    public Amendment ApplyTo(Amendment amendment, SlamState prepared, Predicate<Key> staysInPlace)
    {
        var moved = WithFirstPriorMoved(amendment, prepared);
        return moved with
        {
            Reinitialized =
            [
                .. prepared.Belief.Solve()
                    .Where(known => !staysInPlace(known.Key))
                    .Select(known => Move(new(known.Key, known.Value))),
            ],
            Pose = amendment.Pose is { } pose ? MoveNewPose(pose, prepared) : null,
            Variables = [.. amendment.Variables.Select(added => staysInPlace(added.Key) ? added : MoveNew(added))],
        };
    }

    /// <summary>A calibration that is stated in the map's frame follows the poses' attitudes.</summary>
    private static Variable Rotated(Variable variable, Rotation3 rotation)
    {
        if (variable.Key is { IsLandmark: true } or { IsPose: false, BelongsToStep: true })
            return variable;
        if (!variable.Key.IsPose)
            return variable.TransformedBy(new Pose3(default, rotation));
        var pose = variable.Value.AsPose3();
        return variable with { Value = pose with { Rotation = rotation * pose.Rotation } };
    }

    private Variable Transformed(Variable variable) =>
        Transform is { } transform ? variable.TransformedBy(transform) : variable;

    /// <summary>What a motion model adds beside the pose has been levelled and rotated already.</summary>
    private Variable MoveNew(Variable variable) => variable.Key.BelongsToStep ? Transformed(variable) : Move(variable);

    private Variable MoveNewPose(Variable guess, SlamState prepared)
    {
        if (prepared.Step < 0)
            return Move(guess);
        var last = Move(new(prepared.PoseKey, prepared.Pose)).Value;
        return guess with { Value = last.Compose(prepared.Pose.Between(guess.Value)) };
    }

    private Amendment WithFirstPriorMoved(Amendment amendment, SlamState prepared)
    {
        if (prepared.Step < 0)
            return amendment with { Added = [.. amendment.Added.Select(MoveIfUnknownStart)] };
        if (FirstPrior.In(prepared) is not { Source: PriorFactor prior } held)
            return amendment;
        var moved = MovePrior(prior);
        return moved == prior
            ? amendment
            : amendment with { Added = amendment.Added.Add(moved), Removed = amendment.Removed.Add(held.Id) };
    }

    private Factor MoveIfUnknownStart(Factor factor) =>
        FirstPrior.Is(factor) && FirstPrior.HasNoPosition(factor) ? MovePrior((PriorFactor)factor) : factor;

    /// <summary>What the first prior only guessed moves, and what it knew stays.</summary>
    private PriorFactor MovePrior(PriorFactor prior)
    {
        var guessedPosition = FirstPrior.HasNoPosition(prior);
        var guessedHeading = FirstPrior.HasNoHeading(prior);
        if (!guessedPosition && !guessedHeading)
            return prior;
        double[] information = [.. prior.Noise.Information];
        // As the gyro's bias is found, the first pose may unwind by many revolutions, which no prior should resist.
        if (FoundHeading && guessedHeading)
            FreeRotation(information);
        var moved = Move(new(prior.Keys[0], prior.Measured)).Value;
        var attitude = guessedHeading ? moved : prior.Measured;
        var position = guessedPosition ? moved.Position : prior.Measured.Position;
        return new(prior.Keys[0], attitude.WithPosition(position), Noise.FromInformation(information));
    }

    /// <param name="information">Of a pose in space.</param>
    private static void FreeRotation(double[] information)
    {
        const int Size = 6, FirstRotation = 3;
        for (var axis = FirstRotation; axis < Size; axis++)
        {
            for (var other = 0; other < Size; other++)
            {
                information[axis * Size + other] = 0;
                information[other * Size + axis] = 0;
            }
            information[axis * Size + axis] = 1 / (FreeSigma * FreeSigma);
        }
    }
}
