namespace Rub.Perception.FrontEnds.Inertial;

/// <summary>What measurements say of a clock offset, without a prior.</summary>
/// <param name="Information">In 1/s².</param>
/// <param name="Score">The offset, times that.</param>
internal readonly record struct ClockEvidence(double Information, double Score)
{
    public static ClockEvidence operator +(ClockEvidence a, ClockEvidence b) =>
        new(a.Information + b.Information, a.Score + b.Score);
}

/// <summary>What <see cref="ImuClock"/> remembers. Its seconds count only motion that could show an offset.</summary>
internal sealed record ClockMemory
{
    public static ClockMemory None { get; } = new();

    /// <summary>For a robot that was stored before clocks were tried, so that at first it goes on as it did.</summary>
    public static ClockMemory Paused { get; } = new() { TrialStart = InertialParameters.Default.MinClockPause };

    /// <summary>How many trials have ended, which is the number of the present one or the next.</summary>
    public int Trial { get; init; }

    /// <summary>That of the trials that have ended.</summary>
    public ClockEvidence Evidence { get; init; }

    public double Seconds { get; init; }

    /// <summary>Of those, the ones that the evidence is of, with the present trial's.</summary>
    public double MeasuredSeconds { get; init; }

    /// <summary>In <see cref="Seconds"/>: when the present trial began, or the next will.</summary>
    public double TrialStart { get; init; }

    /// <summary>That of the readings at the newest step; null while the offset is no variable.</summary>
    public TrendFilter? Trend { get; init; }
}
