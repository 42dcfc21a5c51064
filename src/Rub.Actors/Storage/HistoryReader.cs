using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Reuse.Marginalization;

namespace Rub.Actors.Storage;

/// <summary>What a trajectory needs beside the belief.</summary>
/// <param name="MarginalizedPoses">The earliest first.</param>
internal sealed record TrajectoryHistory(IReadOnlyList<AnchoredPose> MarginalizedPoses, Func<int, double?> TimeOf);

/// <summary>
/// A robot's past: from memory if it is recent, and otherwise from the journal, which the caller then waits for.
/// </summary>
internal sealed class HistoryReader(Store store, string robotId)
{
    /// <returns>Null if it is no longer kept.</returns>
    public Receipt? StepReceipt(StoredRobot robot, int step) => robot.Steps[step]
        ?? ReadChapter(robot, chapter => chapter.FirstStep <= step)
            .FirstOrDefault(change => change.IsStep && change.Step == step)?.Receipt;

    /// <inheritdoc cref="StepReceipt"/>
    public Receipt? AmendmentReceipt(StoredRobot robot, int number) => robot.Amendments[number]
        ?? ReadChapter(robot, chapter => chapter.FirstAmendment <= number)
            .FirstOrDefault(change => change.Amendment == number)?.Receipt;

    /// <summary>The answers to some steps that are still kept.</summary>
    public IEnumerable<StepAnswer> Answers(StoredRobot robot, int first, int count)
    {
        if (first >= robot.Steps.First)
            return Enumerable.Range(first, count).Select(robot.AnswerToStep);
        return Read(robot, ChapterOf(robot, first), ChapterOf(robot, first + count - 1))
            .Where(change => change.IsStep && change.Step >= first).Take(count)
            .Select(change => StoredRobot.AnswerOf(change.Receipt, change.Step));
    }

    /// <summary>
    /// Of those of the poses that have left the belief and are still kept, and of their anchors if those have left too.
    /// </summary>
    public ImmutableArray<AnchoredPose> ReadMarginalizedPoses(StoredRobot robot, IEnumerable<int> steps)
    {
        var poses = RecallEach(robot, steps);
        return
        [
            .. poses,
            .. RecallEach(robot, poses.Where(pose => pose.SmootherGain is null).Select(pose => pose.Anchor)),
        ];
    }

    public TrajectoryHistory ReadTrajectorySince(StoredRobot robot, int firstStep)
    {
        var slam = robot.State.Slam;
        var noneHasLeft = slam.Horizon <= firstStep && !slam.HasDroppedNonKeyframes;
        if (firstStep >= robot.Steps.First && (noneHasLeft || firstStep > robot.Step - RobotSettings.RecentSteps))
            return new([.. slam.Marginalized.Poses], step => TimeIn(robot.Steps[step]));
        var departures = new List<AnchoredPose>();
        var times = new double?[robot.Step + 1 - firstStep];
        foreach (var change in Read(robot, ChapterOf(robot, firstStep), robot.Index.Segments.Count - 1))
        {
            departures.AddRange(change.Reduction?.Poses.Select(pose => pose.Decode(slam.Space)) ?? []);
            if (change.IsStep && change.Step >= firstStep)
                times[change.Step - firstStep] = TimeIn(change.Receipt);
        }
        return new(departures, step => times[step - firstStep]);
    }

    private ImmutableArray<AnchoredPose> RecallEach(StoredRobot robot, IEnumerable<int> steps)
    {
        var slam = robot.State.Slam;
        var left = steps.Where(step => step < slam.Step && !slam.Belief.Contains(Key.Pose(slam.Space, step))).Distinct()
            .ToLookup(step => slam.Marginalized[step] is not null);
        var wanted = left[false].ToHashSet();
        var stored = (wanted.Count == 0 ? [] : robot.Index.Segments)
            .Index()
            .Where(chapter => wanted.Any(step =>
                step >= chapter.Item.MarginalizedSteps.Lowest && step <= chapter.Item.MarginalizedSteps.Highest))
            .SelectMany(chapter => Read(robot, chapter.Index, chapter.Index))
            .SelectMany(change => change.Reduction?.Poses ?? [])
            .Where(pose => wanted.Contains(pose.Step));
        return
        [
            .. left[true].Select(step => slam.Marginalized[step]!),
            .. stored.Select(pose => pose.Decode(slam.Space)),
        ];
    }

    private static int ChapterOf(StoredRobot robot, int step) =>
        robot.Index.Segments.FindLastIndex(chapter => chapter.FirstStep <= step);

    private static double? TimeIn(Receipt? receipt) => receipt is { HasTime: true } ? receipt.Time : null;

    private IEnumerable<ChangeApplied> ReadChapter(StoredRobot robot, Predicate<JournalSegment> lastThat) =>
        robot.Index.Segments.FindLastIndex(lastThat) is >= 0 and var chapter ? Read(robot, chapter, chapter) : [];

    private IEnumerable<ChangeApplied> Read(StoredRobot robot, int firstChapter, int lastChapter)
    {
        var (first, last) = robot.Index.Span(firstChapter, lastChapter);
        return store.ReadEvents(Request.RobotPrefix + robotId, first, last)
            .Select(record => record as ChangeApplied ?? (record as RobotCreated)?.First).OfType<ChangeApplied>();
    }
}
