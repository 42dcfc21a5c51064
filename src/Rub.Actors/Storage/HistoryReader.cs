using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Math.Factors;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Persistence;
using Rub.Perception.Wire;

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
        ?? ReadLastSegment(robot, segment => segment.FirstStep <= step)
            .FirstOrDefault(change => change.IsStep && change.Step == step)?.Receipt;

    /// <inheritdoc cref="StepReceipt"/>
    public Receipt? AmendmentReceipt(StoredRobot robot, int number) => robot.Amendments[number]
        ?? ReadLastSegment(robot, segment => segment.FirstAmendment <= number)
            .FirstOrDefault(change => change.Amendment == number)?.Receipt;

    /// <summary>The answers to some steps that are still kept.</summary>
    public IEnumerable<StepAnswer> Answers(StoredRobot robot, int first, int count)
    {
        if (first >= robot.Steps.First)
            return Enumerable.Range(first, count).Select(robot.AnswerToStep);
        return Read(robot, SegmentOf(robot, first), SegmentOf(robot, first + count - 1))
            .Where(change => change.IsStep && change.Step >= first).Take(count)
            .Select(change => StoredRobot.AnswerOf(change.Receipt, change.Step));
    }

    /// <summary>
    /// Those of these poses that have been marginalised and are still kept, and their anchors if those have been too.
    /// </summary>
    public ImmutableArray<AnchoredPose> ReadMarginalizedPoses(StoredRobot robot, IEnumerable<int> steps)
    {
        var poses = FindMarginalized(robot, steps);
        return
        [
            .. poses,
            .. FindMarginalized(robot, poses.Where(pose => pose.SmootherGain is null).Select(pose => pose.Anchor)),
        ];
    }

    public TrajectoryHistory ReadTrajectorySince(StoredRobot robot, int firstStep)
    {
        var slam = robot.State.Slam;
        var noneIsMarginalized = slam.Horizon <= firstStep && !slam.HasDroppedNonKeyframes;
        var arePosesInMemory = noneIsMarginalized || firstStep > robot.Step - StoredRobot.RecentSteps;
        if (firstStep >= robot.Steps.First && arePosesInMemory)
            return new([.. slam.Marginalized.Poses], step => TimeIn(robot.Steps[step]));
        var marginalized = new List<AnchoredPose>();
        var times = new double?[robot.Step + 1 - firstStep];
        foreach (var change in Read(robot, SegmentOf(robot, firstStep), robot.Index.Segments.Count - 1))
        {
            marginalized.AddRange(change.Reduction?.Poses.Select(pose => pose.Decode(slam.Space)) ?? []);
            if (change.IsStep && change.Step >= firstStep)
                times[change.Step - firstStep] = TimeIn(change.Receipt);
        }
        return new(marginalized, step => times[step - firstStep]);
    }

    private ImmutableArray<AnchoredPose> FindMarginalized(StoredRobot robot, IEnumerable<int> steps)
    {
        var slam = robot.State.Slam;
        var isInMemory = steps
            .Where(step => step < slam.Step && !slam.Belief.Contains(Key.Pose(slam.Space, step)))
            .Distinct()
            .ToLookup(step => slam.Marginalized[step] is not null);
        return
        [
            .. isInMemory[true].Select(step => slam.Marginalized[step]!),
            .. ReadStoredPoses(robot, [.. isInMemory[false]]),
        ];
    }

    private IEnumerable<AnchoredPose> ReadStoredPoses(StoredRobot robot, HashSet<int> steps)
    {
        if (steps.Count == 0)
            return [];
        return robot.Index.Segments.Index()
            .Where(segment => steps.Any(segment.Item.MayHaveMarginalized))
            .SelectMany(segment => Read(robot, segment.Index, segment.Index))
            .SelectMany(change => change.Reduction?.Poses ?? [])
            .Where(pose => steps.Contains(pose.Step))
            .Select(pose => pose.Decode(robot.State.Slam.Space));
    }

    private static int SegmentOf(StoredRobot robot, int step) =>
        robot.Index.Segments.FindLastIndex(segment => segment.FirstStep <= step);

    private static double? TimeIn(Receipt? receipt) => receipt is { HasTime: true } ? receipt.Time : null;

    private IEnumerable<ChangeApplied> ReadLastSegment(StoredRobot robot, Predicate<JournalSegment> matches)
    {
        var segment = robot.Index.Segments.FindLastIndex(matches);
        return segment < 0 ? [] : Read(robot, segment, segment);
    }

    private IEnumerable<ChangeApplied> Read(StoredRobot robot, int firstSegment, int lastSegment)
    {
        var (first, last) = robot.Index.Span(firstSegment, lastSegment);
        return store.ReadEvents(Request.RobotPrefix + robotId, first, last)
            .Select(record => record as ChangeApplied ?? (record as RobotCreated)?.First).OfType<ChangeApplied>();
    }
}
