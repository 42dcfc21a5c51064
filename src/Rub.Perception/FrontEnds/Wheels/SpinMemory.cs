namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>What a robot without scans remembers of its wheels' grip.</summary>
internal sealed record SpinMemory
{
    public static SpinMemory None { get; } = new();

    public WheelWindow Window { get; init; } = WheelWindow.None;

    /// <summary>Null unless fixes or ranges say that the wheels spin now.</summary>
    public Spin? Spin { get; init; }

    /// <summary>In seconds: for how long nothing has borne that out.</summary>
    public double Unchecked { get; init; }

    /// <summary>In metres: what has been counted since a spin was last looked for.</summary>
    public double Unsearched { get; init; }

    /// <summary>In metres: what has been left out of the present spin, whichever sensor has shown it.</summary>
    public double Excess { get; init; }

    /// <summary>In seconds: how long ago that last grew.</summary>
    public double Gripping { get; init; }

    /// <summary>The spins that are over, and were long enough to name.</summary>
    public long PastSpins { get; init; }

    /// <summary>In metres: what was left out of them.</summary>
    public double PastExcess { get; init; }

    /// <summary>In metres: that of the finest fix or range so far; 0 before the first.</summary>
    public double FinestSigma { get; init; }

    /// <summary>How far those may pull the scale of distance by their own slow errors.</summary>
    public double ScaleMargin => FinestSigma / Parameters.WanderDistance;

    private static SpinParameters Parameters => SpinParameters.Default;

    private bool IsWorthNaming => Excess >= Parameters.MinNamed;

    public IEnumerable<HealthEntry> Health()
    {
        const string Witness = "the other sensors";
        if (IsWorthNaming)
            return [WheelHealth.Spinning(PastSpins + 1, PastExcess + Excess, Witness, isOver: false)];
        return PastSpins > 0 ? [WheelHealth.Spinning(PastSpins, PastExcess, Witness, isOver: true)] : [];
    }

    /// <summary>For a window that has gained fixes or ranges.</summary>
    public SpinMemory WithFinestSigma()
    {
        var weight = FinestSigma > 0 ? 1 / FinestSigma : 0;
        foreach (var count in Window.Counts)
            foreach (var row in count.Rows)
                weight = double.Max(weight, row.Slope.Length);
        return this with { FinestSigma = weight > 0 ? 1 / weight : 0 };
    }

    public SpinMemory AfterLeavingOut(double metres) =>
        this with { Excess = double.Max(0, Excess + metres), Gripping = 0 };

    public SpinMemory AfterGripping(double seconds)
    {
        if (Excess == 0 || Spin is not null)
            return this;
        if (Gripping + seconds < Parameters.MinGrip)
            return this with { Gripping = Gripping + seconds };
        var over = this with { Excess = 0, Gripping = 0 };
        return IsWorthNaming ? over with { PastSpins = PastSpins + 1, PastExcess = PastExcess + Excess } : over;
    }
}
