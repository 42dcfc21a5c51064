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

    public bool MayHaveMarginalized(int step) => step >= MarginalizedSteps.Lowest && step <= MarginalizedSteps.Highest;
}

/// <summary>Says where in its journal a robot's past is, so that memory and snapshots need not hold it.</summary>
/// <param name="Events">How many the robot has had, with those that have been cut off.</param>
internal sealed record JournalIndex(long Events, ImmutableList<JournalSegment> Segments)
{
    private const int SegmentLength = 256;

    public static JournalIndex Empty { get; } = new(0, [new(0, 0, 1)]);

    /// <summary>The sequence number of event 0. It is not stored, since an import numbers the events anew.</summary>
    public long Origin { get; init; }

    /// <summary>History begins with this step.</summary>
    public int FirstStep => Segments[0].FirstStep;

    public int FirstAmendment => Segments[0].FirstAmendment;

    /// <summary>The first step after the newest base, or after the start of history.</summary>
    public int StepAfterBase =>
        Segments[int.Max(0, Segments.FindLastIndex(segment => segment.StartsWithBase))].FirstStep;

    public static JournalIndex Of(RobotSnapshot snapshot) => snapshot.Chapters.Count == 0
        ? new(snapshot.Changes + 1, [new(0, snapshot.FirstStep, snapshot.ForgottenAmendments + 1)])
        : new(snapshot.Events, [.. snapshot.Chapters.Select(Decode)]);

    public IEnumerable<StoredChapter> Encode() => Segments.Select(segment => new StoredChapter
    {
        FirstEvent = segment.FirstEvent,
        FirstStep = segment.FirstStep,
        FirstAmendment = segment.FirstAmendment,
        StartsWithBase = segment.StartsWithBase,
        LowestLeft = segment.MarginalizedSteps.Lowest,
        HighestLeft = segment.MarginalizedSteps.Highest,
    });

    /// <param name="nextStep">Before the change; likewise <paramref name="nextAmendment"/>.</param>
    public JournalIndex After(ChangeApplied change, int nextStep, int nextAmendment)
    {
        var segments = Events - Segments[^1].FirstEvent < SegmentLength
            ? Segments
            : Segments.Add(new(Events, nextStep, nextAmendment));
        if (change.Reduction?.Poses is [var first, ..] poses)
        {
            var (lowest, highest) = segments[^1].MarginalizedSteps;
            var steps = (int.Min(lowest, first.Step), int.Max(highest, poses[^1].Step));
            segments = segments.SetItem(segments.Count - 1, segments[^1] with { MarginalizedSteps = steps });
        }
        return this with { Events = Events + 1, Segments = segments };
    }

    /// <summary>With a base as its next event, and cut at the newest base that leaves it so many steps.</summary>
    public JournalIndex AfterBase(int nextStep, int nextAmendment, int keptSteps)
    {
        var cut = Segments.FindLastIndex(
            segment => segment.StartsWithBase && nextStep - segment.FirstStep >= keptSteps);
        var segments = Segments.RemoveRange(0, int.Max(0, cut))
            .Add(new(Events, nextStep, nextAmendment, StartsWithBase: true));
        return this with { Events = Events + 1, Segments = segments };
    }

    /// <summary>The sequence numbers of the first event of one segment, and of the last of another.</summary>
    public (long First, long Last) Span(int firstSegment, int lastSegment)
    {
        var end = lastSegment + 1 < Segments.Count ? Segments[lastSegment + 1].FirstEvent : Events;
        return (Origin + Segments[firstSegment].FirstEvent, Origin + end - 1);
    }

    private static JournalSegment Decode(StoredChapter stored) =>
        new(stored.FirstEvent, stored.FirstStep, stored.FirstAmendment, stored.StartsWithBase)
        {
            MarginalizedSteps = (stored.LowestLeft, stored.HighestLeft),
        };
}
