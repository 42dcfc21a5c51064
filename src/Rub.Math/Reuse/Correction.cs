namespace Rub.Math.Reuse;

/// <summary>What the cache had for a step.</summary>
public enum CacheOutcome
{
    /// <summary>Nothing, or the method uses no cache.</summary>
    Miss,

    /// <summary>A belief for another action.</summary>
    Nearest,

    /// <summary>A belief for the very motion that was measured.</summary>
    Exact,
}

/// <summary>What one update did.</summary>
/// <param name="Kept">Real factors that were predicted but for their value.</param>
/// <param name="Removed">Predicted factors that did not come.</param>
/// <param name="Added">Real factors that were not predicted.</param>
/// <param name="Eliminated">
/// Variables whose conditionals were computed anew, by elimination or by absorbing rows.
/// </param>
/// <param name="Milliseconds">The update latency: from the factors to the posterior and its newest pose.</param>
/// <param name="RhsMilliseconds">The part of that spent on the RHS update alone.</param>
public readonly record struct UpdateReport(
    CacheOutcome Cache, int Kept, int Removed, int Added, int Eliminated, double Milliseconds, double RhsMilliseconds)
{
    /// <summary>
    /// Whether the newest pose is known to be near the nonlinear optimum. Never without
    /// <see cref="SlamOptions.Settle"/>.
    /// </summary>
    public bool Settled { get; init; }

    /// <summary>How many linearised steps settling took after the first.</summary>
    public int SettleIterations { get; init; }

    /// <summary>The part of <see cref="Milliseconds"/> spent on checking the first step, and on those.</summary>
    public double SettleMilliseconds { get; init; }

    /// <summary>How many of the new factors with a gated loss were rejected.</summary>
    public int Rejected { get; init; }
}

/// <param name="Step">
/// The step, with its new variables at the points where they were first linearised: what a journal should hold.
/// </param>
public sealed record Correction(SlamState Posterior, StepFactors Step, UpdateReport Report);
