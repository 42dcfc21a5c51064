using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>
/// Fixes that state about the same noise, as those of one kind of solution do: RTK fixed, float or standalone. White
/// noise would show between one fix and the next. What they state beyond that is a drift.
/// </summary>
/// <param name="Stated">By the newest of them.</param>
/// <param name="FirstStep">From this step on they have come without a break, and without a bias.</param>
internal sealed record FixSolution(AxisVariances Stated, int FirstStep)
{
    // A sigma that has doubled or halved since the last fix is that of another solution.
    private const double OtherVariance = 4;

    // In fixes. White ones scatter as little as drifting ones over the first so many about once in 10,000 times.
    private const int MinCount = 8, Memory = 20;

    // Of the stated variance: fixes drift from when they scatter less than the first until they pass the second.
    private const double DriftingShare = 1.0 / 9, WhiteShare = 1.0 / 4;

    // Of the stated variance: they wander fast from when they pass the first until they are under the second.
    private const double FastShare = 1.5, SlowShare = 1.0 / 4;

    // Of the stated variance: neither part is less, which keeps the belief well conditioned.
    private const double MinWhiteShare = 1e-4, MinDriftShare = 0.1;

    // In variances: an outlier or a jump counts for no more.
    private const double MaxCounted = 4.5;

    /// <summary>Half the mean square of the steps between fixes that the other sensors do not show.</summary>
    public AxisVariances Scatter { get; init; }

    /// <summary>How many steps that mean is of.</summary>
    public int Count { get; init; }

    /// <summary>The sum of those steps, with the older ones fading.</summary>
    public Point3 Wander { get; init; }

    /// <summary>In m² for each level axis. At first it is that of a usual drift.</summary>
    public double MeanSquareWander { get; init; } = Parameters.WanderTime / Parameters.UsualDriftTime * Stated.Level;

    /// <summary>
    /// They wander within seconds as far as they state, or the other sensors do. The error then averages out much as a
    /// white one does, and a bias would only loosen the robot from the best that it has.
    /// </summary>
    public bool WandersFast { get; init; }

    public bool IsDrifting { get; init; }

    /// <summary>
    /// In seconds: the drift's correlation time. All of the wander is put down to the fixes, so the worse the other
    /// sensors are, the closer the robot keeps to them.
    /// </summary>
    public double DriftTime
    {
        get
        {
            // A walk's fading sum has half of the variance that it gains in the time of fading.
            var walk = 2 * double.Max(0, MeanSquareWander - White.Level) / Parameters.WanderTime;
            return walk > 0 ? double.Min(2 * Drift.Level / walk, Parameters.MaxDriftTime) : Parameters.MaxDriftTime;
        }
    }

    /// <summary>The part of what is stated that each fix has of its own.</summary>
    public AxisVariances White => IsDrifting ? AxisVariances.Min(Shown, Stated) : Stated;

    /// <summary>The part that it shares with its neighbours.</summary>
    public AxisVariances Drift => IsDrifting ? AxisVariances.Max(Stated - White, MinDriftShare * Stated) : default;

    /// <summary>What that part gains in each second.</summary>
    public AxisVariances Walk => IsDrifting ? 2 / DriftTime * Drift : default;

    /// <summary>How far a fix usually is from what the last one and the other sensors say.</summary>
    public AxisVariances UsualStep => 2 * AxisVariances.Max(White, Shown);

    private static FixParameters Parameters => FixParameters.Default;

    private AxisVariances Shown
    {
        get
        {
            var floor = AxisVariances.Isotropic(double.Pow(Parameters.MinScatter, 2));
            return AxisVariances.Max(Scatter, AxisVariances.Max(floor, MinWhiteShare * Stated));
        }
    }

    public bool Includes(AxisVariances stated) =>
        stated.Level < OtherVariance * Stated.Level && Stated.Level < OtherVariance * stated.Level;

    /// <param name="unexplained">The newest step between two fixes, less the robot's motion.</param>
    /// <param name="seconds">Between the two.</param>
    public FixSolution Wandered(Point3 unexplained, double seconds)
    {
        var whole = AxisVariances.SquareOf(unexplained).Level;
        var most = MaxCounted * UsualStep.Level;
        var counted = whole > most ? double.Sqrt(most / whole) * unexplained : unexplained;
        var wander = double.Exp(-seconds / Parameters.WanderTime) * Wander + counted;
        var weight = 1 - double.Exp(-seconds / (WandersFast ? Parameters.FastWanderMemory : Parameters.WanderMemory));
        var meanSquare = double.Lerp(MeanSquareWander, AxisVariances.SquareOf(wander).Level, weight);
        var isFast = meanSquare > (WandersFast ? SlowShare : FastShare) * Stated.Level;
        return this with { Wander = wander, MeanSquareWander = meanSquare, WandersFast = isFast };
    }

    /// <param name="unexplained">As for <see cref="Wandered"/>.</param>
    /// <param name="mayDrift">False to take the fixes as they are stated.</param>
    public FixSolution Scattered(Point3 unexplained, bool mayDrift)
    {
        var count = int.Min(Count + 1, Memory);
        var square = AxisVariances.Min(AxisVariances.SquareOf(unexplained), MaxCounted * UsualStep);
        var next = this with { Count = count, Scatter = Scatter + 1.0 / count * (0.5 * square - Scatter) };
        var scattersLittle = next.Shown.Level < (IsDrifting ? WhiteShare : DriftingShare) * Stated.Level;
        return next with { IsDrifting = mayDrift && count >= MinCount && scattersLittle && !WandersFast };
    }
}
