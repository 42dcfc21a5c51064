namespace Rub.Perception.Formats.Datasets;

internal static class ReadAhead
{
    // Extraction takes longer than solving, so one frame ahead of the one that is awaited keeps two cores busy.
    private const int Frames = 1;

    // Steps are handed over so many at a time, since waking a thread takes as long as a small step.
    private const int Batch = 32;

    /// <summary>A log's steps, ready to be sent. One that is streamed is read while the robot works.</summary>
    public static IAsyncEnumerable<LogStep> PlayAhead(this SlamLog log) =>
        (log.Source is null ? log.Play().ToAsyncEnumerable() : InBackground(log.Play())).WithFeatures();

    /// <summary>
    /// The steps with their images' features, which are extracted while the caller works on the steps before.
    /// </summary>
    private static async IAsyncEnumerable<LogStep> WithFeatures(this IAsyncEnumerable<LogStep> steps)
    {
        Queue<(LogStep Step, Task<Frame>? Extraction)> coming = [];
        await foreach (var step in steps.ConfigureAwait(false))
        {
            coming.Enqueue((step, StartExtraction(step.Frame)));
            if (coming.Count > Frames)
                yield return await FinishAsync(coming.Dequeue()).ConfigureAwait(false);
        }
        while (coming.TryDequeue(out var next))
            yield return await FinishAsync(next).ConfigureAwait(false);
    }

    private static async IAsyncEnumerable<LogStep> InBackground(IEnumerable<LogStep> steps)
    {
        using var batches = steps.Chunk(Batch).GetEnumerator();
        var reading = Task.Run(batches.MoveNext);
        try
        {
            while (await reading.ConfigureAwait(false))
            {
                var batch = batches.Current;
                reading = Task.Run(batches.MoveNext);
                foreach (var step in batch)
                    yield return step;
            }
        }
        finally
        {
            // The file must not be closed under a read.
            await ((Task)reading).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static async ValueTask<LogStep> FinishAsync((LogStep Step, Task<Frame>? Extraction) next) =>
        next.Extraction is { } extraction
            ? next.Step with { Frame = await extraction.ConfigureAwait(false) }
            : next.Step;

    private static Task<Frame>? StartExtraction(Frame frame) =>
        frame.PendingImage is null ? null : Task.Run(frame.Extracted);
}
