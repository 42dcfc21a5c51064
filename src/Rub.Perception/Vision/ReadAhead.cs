using Rub.Perception.Logs;

namespace Rub.Perception.Vision;

internal static class ReadAhead
{
    // Extraction takes longer than solving, so two frames at a time keep two cores busy.
    private const int Frames = 2;

    /// <summary>The steps with their images' features, which are extracted while the caller works on the steps before.</summary>
    public static async IAsyncEnumerable<LogStep> WithFeatures(this IReadOnlyList<LogStep> steps)
    {
        Queue<Task<Features>?> coming = [];
        for (int step = 0, started = 0; step < steps.Count; step++)
        {
            for (; started < int.Min(step + Frames, steps.Count); started++)
                coming.Enqueue(Start(started));
            if (coming.Dequeue() is not { } extraction)
            {
                yield return steps[step];
                continue;
            }
            var features = await extraction.ConfigureAwait(false);
            yield return steps[step] with { Frame = steps[step].Frame with { Image = features }, Image = null };
        }

        Task<Features>? Start(int step) => steps[step].Image is { } extract ? Task.Run(extract) : null;
    }
}
