using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// The wheels' scales as a variable beside each pose: the true metres for each metre that they count, and the true
/// radians for each radian. That way round, the odometry's error is linear in them.
/// </summary>
internal static class WheelScales
{
    // Stored variables name their family, so this never changes.
    public static KeyFamily Family { get; } = KeyFamily.Of("wheel scales", Manifold.Vector(2));

    public static Value Nominal { get; } = Value.Vector(1, 1);

    private static WheelScaleParameters Parameters => WheelScaleParameters.Default;

    public static PriorFactor PriorAt(int step) =>
        new(Family[step], Nominal, Noise.FromSigmas(Parameters.DistanceSigma, Parameters.TurnSigma));

    /// <summary>
    /// A step's turn if it is a clear one, and otherwise 0. What wheels count on a straight path is noise and drift,
    /// which would pull the scale to 0.
    /// </summary>
    public static double ClearTurn(double turn, double distance, Noise noise)
    {
        var noisy = 3 / double.Sqrt(noise.Information[^1]);
        var drifting = Parameters.MaxStrayTurn + Parameters.MaxDrift * distance;
        return double.Abs(turn) > double.Min(noisy, drifting) ? turn : 0;
    }

    /// <summary>The true motion, for one that the wheels have counted.</summary>
    /// <param name="turn">The part of its turn that is scaled.</param>
    public static Pose2 Apply(in Value scales, in Pose2 counted, double turn)
    {
        var further = (scales[1] - 1) * turn;
        // The chord of an arc points half way round it.
        return new(
            scales[0] * counted.X - further / 2 * counted.Y,
            scales[0] * counted.Y + further / 2 * counted.X,
            counted.Heading + further);
    }

    /// <summary>The sigmas by which they change over a motion.</summary>
    public static (double Distance, double Turn) WalkOver(double metres)
    {
        var root = double.Sqrt(double.Max(metres, Parameters.MinWalked));
        return (Parameters.DistanceWalk * root, Parameters.TurnWalk * root);
    }

    [ModuleInitializer]
    [SuppressMessage("Usage", "CA2255", Justification = "A stored belief may be read before any wheels' code has run.")]
    internal static void Declare() => Family.Declare(new() { BelongsToStep = true });
}
