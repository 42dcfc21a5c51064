namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>A turn over some time, as a gyro and a reference have it.</summary>
/// <param name="Gyro">In the gyro's own sign and unit.</param>
/// <param name="Variance">In rad²: that of their difference, if both are right.</param>
internal readonly record struct TurnSpan(double Gyro, double Reference, double Seconds, double Variance)
{
    public static TurnSpan operator +(TurnSpan a, TurnSpan b) =>
        new(a.Gyro + b.Gyro, a.Reference + b.Reference, a.Seconds + b.Seconds, a.Variance + b.Variance);
}

/// <summary>
/// The sums for a least-squares fit of a gyro's turns (G) to a reference's (R) and to the time (T), which takes up the
/// gyro's bias. Older spans count less.
/// </summary>
/// <param name="Turns">How many of the spans were turns.</param>
internal readonly record struct TurnRegression(
    double RR, double RG, double GG, double RT, double GT, double TT, double Variance, double Turns)
{
    // Wheels that skid overstate a turn, by up to this share of what they count.
    private const double MaxSkid = 0.6;

    /// <summary>In rad²: how much the reference has turned, beyond what a bias could explain.</summary>
    public double Turning => Centred(RR, RT, RT);

    /// <summary>What the gyro reads for each radian.</summary>
    public double Slope => Centred(RG, RT, GT) / Turning;

    /// <summary>The share of the gyro's variance that this explains.</summary>
    public double Explained => Slope * Centred(RG, RT, GT) / Centred(GG, GT, GT);

    private static InertialParameters Parameters => InertialParameters.Default;

    public TurnRegression With(TurnSpan span)
    {
        var (gyro, reference, seconds, variance) = span;
        var kept = double.Exp(-seconds / Parameters.TurnMemory);
        return new(
            kept * RR + reference * reference,
            kept * RG + reference * gyro,
            kept * GG + gyro * gyro,
            kept * RT + reference * seconds,
            kept * GT + gyro * seconds,
            kept * TT + seconds * seconds,
            kept * Variance + variance,
            kept * Turns + (double.Abs(reference) > Parameters.MinTurn ? 1 : 0));
    }

    /// <summary>Whether noise and skidding explain the difference, if the gyro reads so much for a radian.</summary>
    public bool Allows(double slope)
    {
        var difference = Centred(GG, GT, GT) / (slope * slope) - 2 * Centred(RG, RT, GT) / slope + Turning;
        return difference < MaxSkid * MaxSkid * Turning + 2 * Variance + double.Pow(Parameters.MinDisagreement, 2);
    }

    private double Centred(double product, double firstByTime, double secondByTime) =>
        product - firstByTime * secondByTime / (TT + Parameters.NoBiasWeight);
}
