using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>The specific force of a span, added up in the frame that the span began with.</summary>
/// <param name="Attitude">As a rotation vector, by one reading of the gyro.</param>
internal readonly record struct ForceSum(Point3 Attitude, Point3 Sum)
{
    /// <summary>Over a step that rotates evenly.</summary>
    public ForceSum After(Point3 rotation, Point3 impulse)
    {
        var attitude = Rotation3.Exp(Attitude);
        var gained = attitude * (Rotation3.LeftJacobian(rotation) * impulse);
        return new((attitude * Rotation3.Exp(rotation)).Log(), Sum + gained);
    }
}

/// <summary>
/// Tests a gyro by the accelerometer. Over a span, the specific force adds up to about gravity's if the gyro has
/// followed the robot's tilt, and to less if it has not. Each span that tells the hypotheses apart is a vote.
/// </summary>
internal readonly record struct GravityCheck(
    ForceSum AsGiven, ForceSum Reversed, ForceSum InDegrees, double Seconds, Point3 Votes)
{
    // Of gravity: by how much one hypothesis must leave more than another. Degrees tumble; a wrong sign only sways.
    private const double DegreesMargin = 0.15, SignMargin = 0.04;

    // The votes that each needs at least, and for each vote that the gyro is right.
    private const double DegreesVotes = 2, SignVotes = 5, Majority = 4;

    /// <summary>The <see cref="Votes"/> are for a gyro that is right, reversed and in degrees.</summary>
    public bool ShowsDegrees => Votes.Z >= DegreesVotes && Votes.Z > Majority * Votes.X;

    public bool ShowsReversal => Votes.Y >= SignVotes && Votes.Y > Majority * Votes.X;

    public bool ShowsRightSign => Votes.X > Votes.Y;

    public GravityCheck After(in MeanReadings mean, double seconds, double gravity)
    {
        var rotation = seconds * mean.Gyro;
        var impulse = seconds * mean.Accel;
        var next = new GravityCheck(
            AsGiven.After(rotation, impulse),
            Reversed.After(-rotation, impulse),
            InDegrees.After(double.DegreesToRadians(1) * rotation, impulse),
            Seconds + seconds,
            Votes);
        if (next.Seconds < InertialParameters.Default.GravitySpan)
            return next;
        return new() { Votes = Votes + next.Vote(gravity) };
    }

    private Point3 Vote(double gravity)
    {
        var whole = gravity * Seconds;
        var asGiven = AsGiven.Sum.Length / whole;
        var reversed = Reversed.Sum.Length / whole;
        var inDegrees = InDegrees.Sum.Length / whole;
        var isTumbled = double.Max(asGiven, reversed) < double.Min(inDegrees, 1) - DegreesMargin;
        if (isTumbled)
            return new(0, 0, 1);
        if (asGiven < double.Min(reversed, 1) - SignMargin)
            return new(0, 1, 0);
        var isRight = double.Abs(asGiven - 1) < SignMargin && reversed < asGiven - SignMargin;
        return isRight ? new(1, 0, 0) : default;
    }
}
