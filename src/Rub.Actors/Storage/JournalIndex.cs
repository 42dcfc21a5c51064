using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage;

/// <summary>A run of a robot's events.</summary>
/// <param name="FirstEvent">Counted from the robot's first, which is 0.</param>
/// <param name="FirstStep">No earlier step is in it or after it; likewise <paramref name="FirstAmendment"/>.</param>
internal readonly record struct JournalSegment(
    long FirstEvent, int FirstStep, int FirstAmendment, bool StartsWithBase = false)
{
    /// <summary>The poses that leave the belief in it are among these steps.</summary>
    public (int Lowest, int Highest) MarginalizedSteps { get; init; } = (int.MaxValue, 0);
}

/// <summary>Says where in its journal a robot's past is, so that memory and snapshots need not hold it.</summary>
/// <param name="Events">How many the robot has had, with those that have been cut off.</param>
internal sealed record JournalIndex(long Events, ImmutableList<JournalSegment> Segments)
{
    private const int ChapterLength = 256;

    public static JournalIndex Empty { get; } = new(0, [new(0, 0, 1)]);

    /// <summary>The sequence number of event 0. It is not stored, since an import numbers the events anew.</summary>
    public long Origin { get; init; }

    /// <summary>History begins with this step.</summary>
    public int FirstStep => Segments[0].FirstStep;

    public int FirstAmendment => Segments[0].FirstAmendment;

    /// <summary>The first step after the newest base, or after the start of history.</summary>
    public int StepAfterBase =>
        Segments[int.Max(0, Segments.FindLastIndex(chapter => chapter.StartsWithBase))].FirstStep;

    public static JournalIndex Of(RobotSnapshot snapshot) => snapshot.Chapters.Count == 0
        ? new(snapshot.Changes + 1, [new(0, snapshot.FirstStep, snapshot.ForgottenAmendments + 1)])
        : new(snapshot.Events, [.. snapshot.Chapters.Select(stored =>
            new JournalSegment(stored.FirstEvent, stored.FirstStep, stored.FirstAmendment, stored.StartsWithBase)
            {
                MarginalizedSteps = (stored.LowestLeft, stored.HighestLeft),
            })]);

    public IEnumerable<StoredChapter> Encode() => Segments.Select(chapter => new StoredChapter
    {
        FirstEvent = chapter.FirstEvent,
        FirstStep = chapter.FirstStep,
        FirstAmendment = chapter.FirstAmendment,
        StartsWithBase = chapter.StartsWithBase,
        LowestLeft = chapter.MarginalizedSteps.Lowest,
        HighestLeft = chapter.MarginalizedSteps.Highest,
    });

    /// <param name="nextStep">Before the change; likewise <paramref name="nextAmendment"/>.</param>
    public JournalIndex After(ChangeApplied change, int nextStep, int nextAmendment)
    {
        var chapters = Events - Segments[^1].FirstEvent < ChapterLength
            ? Segments
            : Segments.Add(new(Events, nextStep, nextAmendment));
        if (change.Reduction?.Poses is [var first, ..] poses)
        {
            var (lowest, highest) = chapters[^1].MarginalizedSteps;
            var left = (int.Min(lowest, first.Step), int.Max(highest, poses[^1].Step));
            chapters = chapters.SetItem(chapters.Count - 1, chapters[^1] with { MarginalizedSteps = left });
        }
        return this with { Events = Events + 1, Segments = chapters };
    }

    /// <summary>With a base as its next event, and cut at the newest base that leaves it so many steps.</summary>
    public JournalIndex AfterBase(int nextStep, int nextAmendment, int keptSteps)
    {
        var cut = Segments.FindLastIndex(
            chapter => chapter.StartsWithBase && nextStep - chapter.FirstStep >= keptSteps);
        var chapters = Segments.RemoveRange(0, int.Max(0, cut))
            .Add(new(Events, nextStep, nextAmendment, StartsWithBase: true));
        return this with { Events = Events + 1, Segments = chapters };
    }

    /// <summary>The sequence numbers of the first event of one chapter, and of the last of another.</summary>
    public (long First, long Last) Span(int firstChapter, int lastChapter) =>
        (Origin + Segments[firstChapter].FirstEvent,
            Origin + (lastChapter + 1 < Segments.Count ? Segments[lastChapter + 1].FirstEvent : Events) - 1);
}
