namespace Rub.Perception.Formats.Ros;

/// <summary>How a topic's messages, or a link's, are spread over time. Times are in seconds.</summary>
internal sealed class StampStatistics
{
    // A pause is a gap if it is longer than this, and than so many usual periods.
    private const double MinGap = 1, MinPeriods = 5;

    public long Count { get; private set; }

    public double First { get; private set; } = double.PositiveInfinity;

    public double Last { get; private set; } = double.NegativeInfinity;

    public double Span => Count == 0 ? 0 : Last - First;

    public (double Seconds, double From) LongestPause { get; private set; }

    /// <summary>In Hz; null without two messages at different times.</summary>
    public double? Rate => Span > 0 ? (Count - 1) / Span : null;

    public bool HasGap =>
        LongestPause.Seconds > double.Max(MinGap, MinPeriods * (Span - LongestPause.Seconds) / (Count - 2));

    public void Add(double time)
    {
        if (Count > 0 && time - Last > LongestPause.Seconds)
            LongestPause = (time - Last, Last);
        Count++;
        First = double.Min(First, time);
        Last = double.Max(Last, time);
    }

    /// <summary>The share of another's time that this one has too.</summary>
    public double ShareOf(StampStatistics other)
    {
        var overlap = double.Min(Last, other.Last) - double.Max(First, other.First);
        if (overlap < 0)
            return 0;
        return other.Span > 0 ? overlap / other.Span : 1;
    }
}
