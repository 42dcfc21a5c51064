using System.Globalization;

namespace Rub.Math.Reuse;

/// <summary>What stays in a robot's belief. The rest is marginalised by <see cref="Phases.Prepare"/>.</summary>
public sealed record Retention
{
    private Retention(int? steps, bool isMap)
    {
        Steps = steps;
        IsMap = isMap;
    }

    /// <summary>Every pose and every factor, for good.</summary>
    public static Retention All { get; } = new(null, isMap: false);

    /// <summary>The landmarks, a pose for each place, and the last few steps.</summary>
    public static Retention Map { get; } = new(null, isMap: true);

    /// <summary>The length of a lag; otherwise null.</summary>
    public int? Steps { get; }

    internal bool IsMap { get; }

    /// <summary>A fixed-lag smoother: the last so many poses, and what they have seen.</summary>
    /// <exception cref="ArgumentOutOfRangeException">It is less than 1.</exception>
    public static Retention Lag(int steps)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(steps);
        return new(steps, isMap: false);
    }

    /// <summary>As on the command line: <c>all</c>, <c>map</c> or a number.</summary>
    public override string ToString() => Steps?.ToString(CultureInfo.InvariantCulture) ?? (IsMap ? "map" : "all");

    /// <returns>Null for what <see cref="ToString"/> never gives.</returns>
    internal static Retention? Parse(string text) => text switch
    {
        "all" => All,
        "map" => Map,
        _ when int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var steps) && steps > 0 =>
            Lag(steps),
        _ => null,
    };

    /// <summary>The oldest pose that is sure to be held for a change.</summary>
    /// <param name="step">The newest step before the change.</param>
    internal int OldestNamed(int step) => Steps is { } lag ? int.Max(0, step - lag + 1) : 0;
}
