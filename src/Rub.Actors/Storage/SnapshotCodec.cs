using Rub.Actors.Storage.Codecs;
using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.FrontEnds;
using Rub.Perception.Persistence;

namespace Rub.Actors.Storage;

/// <summary>A whole robot to and from the store.</summary>
internal static class SnapshotCodec
{
    /// <summary>Factorises the snapshot.</summary>
    public static StoredRobot Restore(this RobotSnapshot snapshot, RobotSpec spec)
    {
        var steps = new Receipts(snapshot.FirstStep, [.. snapshot.Receipts]);
        var times = Enumerable.Range(steps.First, steps.Encoded.Count)
            .TakeLast(StepTimes.Capacity)
            .Aggregate(StepTimes.None, (known, step) => known.WithTimeOf(step, steps[step]!));
        var state = RobotCodec.Restore(StoredRobot.InService(spec), snapshot, times);
        return new(state)
        {
            Steps = steps,
            Amendments = new(snapshot.ForgottenAmendments + 1, [.. snapshot.AmendmentReceipts]),
            Index = JournalIndex.Of(snapshot),
            Reviews = snapshot.Reviews,
            ReviewReceipt = snapshot.ReviewReceipt,
            Factors = snapshot.HasTotalFactors
                ? snapshot.TotalFactors
                : snapshot.Graph.Factors.Count + state.Slam.Outliers.Rejected.Count,
            LastMotionNoise = snapshot.LastMotionNoise?.Decode(),
            Inliers = VerdictsOf(snapshot, state.Slam),
        };
    }

    public static RobotSnapshot ToSnapshot(this StoredRobot robot)
    {
        var snapshot = new RobotSnapshot
        {
            FirstStep = robot.Steps.First,
            Receipts = { robot.Steps.Encoded },
            ForgottenAmendments = robot.Amendments.First - 1,
            AmendmentReceipts = { robot.Amendments.Encoded },
            LastMotionNoise = robot.LastMotionNoise?.Encode(),
            Reviews = robot.Reviews,
            ReviewReceipt = robot.ReviewReceipt,
            Events = robot.Index.Events,
            Chapters = { robot.Index.Encode() },
        };
        if (robot.State.Slam.MayHaveMarginalizedPoses)
            snapshot.TotalFactors = robot.Factors;
        var (closures, fixes, sightings) = robot.Inliers;
        foreach (var tally in (InlierTally[])[closures, fixes, sightings])
            snapshot.Verdicts.Add([tally.Accepted, tally.Rejected]);
        RobotCodec.Write(robot.State, snapshot);
        return snapshot;
    }

    /// <summary>For the snapshot store. A saved map never changes, and the journal has it already.</summary>
    public static RobotSnapshot ToSnapshotWithoutMap(this StoredRobot robot)
    {
        var snapshot = robot.ToSnapshot();
        snapshot.LacksMap = snapshot.Settings.Map is not null;
        snapshot.Settings.Map = null;
        return snapshot;
    }

    /// <summary>The store has a step's time in its receipt.</summary>
    public static StepTimes WithTimeOf(this StepTimes times, int step, Receipt receipt) =>
        receipt.HasTime ? times.With(step, receipt.Time) : times;

    /// <summary>An older snapshot has no counts, so what its belief holds stands for them.</summary>
    private static InlierStatistics VerdictsOf(RobotSnapshot snapshot, SlamState slam)
    {
        var counts = snapshot.Verdicts;
        if (counts.Count == 0)
            return InlierStatistics.Of(slam.Belief.Factors.Where(factor => factor.CanBeRejected), _ => true);
        return new(new(counts[0], counts[1]), new(counts[2], counts[3]), new(counts[4], counts[5]));
    }
}
