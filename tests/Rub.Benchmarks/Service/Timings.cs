using System.Diagnostics;
using Rub.Perception.Runs;

namespace Rub.Benchmarks.Service;

/// <summary>Times in milliseconds, from any number of tasks.</summary>
internal sealed class Timings
{
    private readonly System.Collections.Concurrent.ConcurrentQueue<double> times = [];

    public int Count => times.Count;

    public string this[int percent] =>
        MarkdownTable.Figure(percent == 100 ? times.Max() : RunSummary.Percentile([.. times.Order()], percent));

    public async Task TimeAsync(Func<Task> work)
    {
        var started = Stopwatch.GetTimestamp();
        await work();
        times.Enqueue(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
    }
}
