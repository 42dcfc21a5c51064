using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>One whitened row of a fix or a range: the robot's level position times the slope is the value.</summary>
/// <param name="Early">The share of its step's motion that came after it.</param>
internal readonly record struct PositionRow(Point3 Slope, double Value, double Early);

/// <summary>What the wheels have counted in one step, and what fixes and ranges said meanwhile.</summary>
/// <param name="Motion">With the scales that were known then.</param>
/// <param name="Moved">Its translation in the map's frame, on the level.</param>
/// <param name="Sigma">In metres.</param>
/// <param name="TurnSigma">In radians.</param>
internal sealed record WheelCount(Pose2 Motion, Point3 Moved, double Sigma, double TurnSigma, double Seconds)
{
    public ImmutableArray<PositionRow> Rows { get; init; } = [];

    public double Metres => Motion.Position.Length;

    /// <summary>A motion that only keeps the graph joined: the robot may have made any part of this one.</summary>
    /// <param name="share">The likeliest part.</param>
    public Motion LeftOut(double share) => Part(share, double.Hypot(Sigma, Metres), WideTurnSigma);

    /// <summary>The same, where only the turn is contradicted.</summary>
    public Motion WithoutTurn(double turn) =>
        new(new Pose2(Motion.X, Motion.Y, turn), Noise.FromSigmas(Sigma, Sigma, WideTurnSigma));

    public Motion Believed() => Part(1, Sigma, TurnSigma);

    // Wheels that spin for many steps err the same way in each.
    private double WideTurnSigma => double.Hypot(TurnSigma, 3 * Motion.Heading);

    private Motion Part(double share, double sigma, double turnSigma) => new(
        new Pose2(share * Motion.X, share * Motion.Y, Motion.Heading), Noise.FromSigmas(sigma, sigma, turnSigma));
}

/// <summary>The counts of the latest steps, without a gap.</summary>
/// <param name="First">The step that the first leads to.</param>
internal sealed record WheelWindow(int First, ImmutableArray<WheelCount> Counts)
{
    // Steps, and rows in each.
    private const int Capacity = 64, MaxRows = 8;

    public static WheelWindow None { get; } = new(0, []);

    /// <summary>The step after the last.</summary>
    public int End => First + Counts.Length;

    public WheelCount? this[int step] => step >= First && step < End ? Counts[step - First] : null;

    public WheelWindow With(int step, WheelCount count)
    {
        if (step != End)
            return new(step, [count]);
        var kept = From(step + 1 - Capacity);
        return kept with { Counts = kept.Counts.Add(count) };
    }

    /// <returns>The same window if it has no room for the row, or not its step.</returns>
    public WheelWindow With(int step, PositionRow row) => this[step] is { Rows.Length: < MaxRows } count
        ? this with { Counts = Counts.SetItem(step - First, count with { Rows = count.Rows.Add(row) }) }
        : this;

    public WheelWindow From(int step) =>
        step <= First ? this : new(step, Counts[int.Min(step - First, Counts.Length)..]);

    /// <summary>What was counted from a step on.</summary>
    public double MetresFrom(int step) => From(step).Counts.Sum(count => count.Metres);
}
