namespace Rub.Perception.Formats.Datasets;

internal static class ReadAhead
{
    // Extraction takes longer than solving, so one frame ahead of the one that is awaited keeps two cores busy.
    private const int Frames = 1;

    /// <summary>The steps with their images' features, which are extracted while the caller works on the steps before.</summary>
    public static async IAsyncEnumerable<LogStep> WithFeatures(this IReadOnlyList<LogStep> steps)
    {
        Queue<Task<Frame>?> coming = [];
        for (int step = 0, started = 0; step < steps.Count; step++)
        {
            for (; started < int.Min(step + 1 + Frames, steps.Count); started++)
                coming.Enqueue(steps[started].Frame is { PendingImage: not null } frame ? Task.Run(frame.Extracted) : null);
            yield return coming.Dequeue() is { } extraction
                ? steps[step] with { Frame = await extraction.ConfigureAwait(false) }
                : steps[step];
        }
    }
}
