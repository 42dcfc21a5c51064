namespace Rub.Perception.Timing;

/// <summary>
/// Joins the scans of lasers that are not synchronised into steps: the earliest that waits, and each other laser's next
/// if that is soon after. A laser that has fallen silent is not waited for.
/// </summary>
/// <typeparam name="T">A scan, in any form.</typeparam>
internal sealed class ScanJoiner<T>(int lasers)
{
    // In seconds: the most between the scans of one step; how long a laser may be silent and still be waited for;
    // and how far back a clock must go to have been reset.
    private const double Window = 0.15, Silence = 0.5, ClockReset = 2;

    // However the clock stands still, no more than so many scans wait.
    private const int MaxWaiting = 200;

    private readonly List<Entry> waiting = [];
    private readonly double?[] lastSeen = new double?[lasers];
    private double now;

    /// <param name="laser">From 0.</param>
    public void Add(int laser, double time, T scan)
    {
        for (var other = 0; other < lasers; other++)
            lastSeen[other] ??= time;
        lastSeen[laser] = time;
        now = time;
        waiting.Add(new(laser, time, scan));
    }

    /// <param name="hasEnded">No more scans will come.</param>
    /// <returns>A step's scans, the earliest first; null while none is due.</returns>
    public T[]? Take(bool hasEnded = false)
    {
        if (waiting.Count == 0)
            return null;
        var beforeReset = waiting.Find(entry => entry.Time > now + ClockReset);
        var mayWait = !hasEnded && beforeReset is null && waiting.Count <= MaxWaiting;
        if (mayWait && Enumerable.Range(0, lasers).Any(IsAwaited))
            return null;
        var start = beforeReset?.Time ?? waiting.Min(entry => entry.Time);
        var joined = waiting.Where(entry => entry.Time >= start && entry.Time <= start + Window)
            .OrderBy(entry => entry.Time)
            .DistinctBy(entry => entry.Laser)
            .ToList();
        waiting.RemoveAll(joined.Contains);
        return [.. joined.Select(entry => entry.Scan)];
    }

    private bool IsAwaited(int laser) =>
        double.Abs(now - lastSeen[laser]!.Value) <= Silence && !waiting.Exists(entry => entry.Laser == laser);

    private sealed class Entry(int laser, double time, T scan)
    {
        public int Laser => laser;

        public double Time => time;

        public T Scan => scan;
    }
}
