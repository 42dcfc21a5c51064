namespace Rub.Perception.Formats.Datasets;

internal static class ReadAhead
{
    // Extraction takes longer than solving, so one frame ahead of the one that is awaited keeps two cores busy.
    private const int Frames = 1;

    /// <summary>
    /// The steps with their images' features, which are extracted while the caller works on the steps before.
    /// </summary>
    public static async IAsyncEnumerable<LogStep> WithFeatures(this IEnumerable<LogStep> steps)
    {
        Queue<(LogStep Step, Task<Frame>? Extraction)> coming = [];
        using var source = steps.GetEnumerator();
        while (true)
        {
            while (coming.Count <= Frames && source.MoveNext())
                coming.Enqueue((source.Current, StartExtraction(source.Current.Frame)));
            if (!coming.TryDequeue(out var next))
                yield break;
            yield return next.Extraction is { } extraction
                ? next.Step with { Frame = await extraction.ConfigureAwait(false) }
                : next.Step;
        }
    }

    private static Task<Frame>? StartExtraction(Frame frame) =>
        frame.PendingImage is null ? null : Task.Run(frame.Extracted);
}
