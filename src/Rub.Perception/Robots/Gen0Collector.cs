using System.Globalization;

namespace Rub.Perception.Robots;

/// <summary>
/// The collector's youngest generation. A collection takes as long as a thousand small updates, so it is better made
/// while the robot moves than while it waits. A program that sets no size for it, as <c>LowLatency.props</c> does,
/// is left alone.
/// </summary>
internal static class Gen0Collector
{
    private const int ChunkBytes = 8000;

    private const double NearlyFull = 0.9;

    // What it has beyond this is room for a step that settles a large closure, which a collection would double.
    private const long UsualBytes = 15_000_000;

    private static readonly long Size = long.Min(
        Setting("Rub.Gen0CollectionBytes") ?? UsualBytes, (long)(NearlyFull * Setting("System.GC.Gen0MaxBudget") ?? 0));

    // Threads that race here only collect a little sooner or later.
    private static int collections;
    private static long bytesAtCollection, bytesAtLastStep;

    /// <summary>Collects now if another step like the last would leave too little room.</summary>
    public static void CollectIfNearlyFull()
    {
        if (Size == 0)
            return;
        var bytes = GC.GetTotalAllocatedBytes();
        var afterNextStep = 2 * bytes - bytesAtLastStep;
        bytesAtLastStep = bytes;
        if (GC.CollectionCount(0) == collections)
        {
            if (afterNextStep - bytesAtCollection < Size)
                return;
            GC.Collect(0);
        }
        collections = GC.CollectionCount(0);
        bytesAtCollection = bytes;
    }

    /// <summary>
    /// Fills it once, so that the system has mapped its pages: each would cost as much as a small update.
    /// </summary>
    public static void PrefaultPages()
    {
        var before = GC.CollectionCount(0);
        for (var bytes = 0L; bytes < Size && GC.CollectionCount(0) == before; bytes += ChunkBytes)
            GC.KeepAlive(new byte[ChunkBytes]);
    }

    /// <returns>In bytes; null if the program sets none.</returns>
    private static long? Setting(string name) =>
        long.TryParse(AppContext.GetData(name)?.ToString(), CultureInfo.InvariantCulture, out var size) ? size : null;
}
