namespace Rub.Perception.FrontEnds;

/// <summary>A time, as a step and the fraction of the way from there to the next.</summary>
internal readonly record struct Moment(int Step, double Fraction);

/// <summary>The times of the latest steps, as far back as each has one and they rise.</summary>
internal sealed record StepTimes(int First, ImmutableList<double> Seconds)
{
    public const int Capacity = 1024;

    // In seconds: a stamp this near to a step's is that step's.
    private const double Tolerance = 1e-6;

    public static StepTimes None { get; } = new(0, []);

    private int Last => First + Seconds.Count - 1;

    public double? this[int step] => step >= First && step <= Last ? Seconds[step - First] : null;

    public StepTimes With(int step, double time)
    {
        var follows = this[step - 1] is { } before && before <= time;
        if (!follows)
            return new(step, [time]);
        if (Seconds.Count < Capacity)
            return this with { Seconds = Seconds.Add(time) };
        return new(First + 1, Seconds.RemoveAt(0).Add(time));
    }

    /// <summary>The first step of the last so many seconds.</summary>
    public int FirstWithin(double seconds)
    {
        var at = Seconds.IsEmpty ? 0 : Seconds.BinarySearch(Seconds[^1] - seconds);
        return First + (at >= 0 ? at : ~at);
    }

    /// <param name="newest">The step of the newest pose.</param>
    /// <returns>Why a time is not among the steps'; null if it is.</returns>
    public string? FaultOf(double time, int newest)
    {
        if (this[newest] is not { } now)
            return $"needs the steps to have times, and step {newest} has none";
        // This is false for NaN too.
        var hasPassed = time <= now + Tolerance;
        if (!hasPassed)
            return $"is {time}, which is after the newest step's, {now}; send it with a later step";
        if (time < Seconds[0] - Tolerance)
            return $"is {time}, which is before {Seconds[0]}, that of step {First} and the oldest that is known; "
                + "check that both are in seconds on one clock";
        return null;
    }

    /// <inheritdoc cref="FaultOf" path="/param"/>
    /// <exception cref="InputException">The time is not among the steps'.</exception>
    public Moment Find(double time, int newest)
    {
        if (FaultOf(time, newest) is { } fault)
            throw new InputException($"the time of a fix or a range {fault}");
        var found = Seconds.BinarySearch(double.Max(time + Tolerance, Seconds[0]));
        var before = found >= 0 ? found : ~found - 1;
        var late = time - Seconds[before];
        return new(First + before, late <= 2 * Tolerance ? 0 : late / (Seconds[before + 1] - Seconds[before]));
    }
}
