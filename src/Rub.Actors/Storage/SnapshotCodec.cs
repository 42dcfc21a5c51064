using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Codecs;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Navigation;

namespace Rub.Actors.Storage;

/// <summary>A whole robot to and from the store.</summary>
internal static class SnapshotCodec
{
    /// <summary>Factorises the snapshot.</summary>
    public static StoredRobot Restore(this RobotSnapshot snapshot, RobotSettings settings)
    {
        var start = StoredRobot.Start(settings);
        var graph = new GraphDecoder(snapshot.Graph, settings.Space);
        var factors = graph.Factors();
        var numbered = snapshot.HasNextFactorNumber
            ? snapshot.Graph.Factors.Zip(factors, (stored, factor) => (stored.Number, factor))
            : factors.Select((factor, index) => ((long)index, factor));
        var options = start.State.Slam.Options with { Retain = ReductionCodec.RetentionOf(snapshot.Retain) };
        var next = snapshot.HasNextFactorNumber ? snapshot.NextFactorNumber : factors.Length;
        var outliers = snapshot.Docket.Decode(settings.Space);
        var slam = SlamState.RestoreNumbered(options, graph.Variables(), numbered, next)
            .With(outliers).With(snapshot.Past.Decode(settings.Space), snapshot.Horizon, snapshot.HasPassedPoses);
        var frontEnd = FrontEndCodec.Restore(start.State.FrontEnd, snapshot.FrontEnd, slam.Space);
        var steps = new Receipts(snapshot.FirstStep, [.. snapshot.Receipts]);
        var navigation = Enumerable.Range(steps.First, steps.Encoded.Count).TakeLast(StepTimes.Capacity)
            .Aggregate(frontEnd.Navigation, (known, step) => known.WithTimeOf(step, steps[step]!));
        return start with
        {
            State = new(slam, frontEnd with { Navigation = navigation }),
            Steps = steps,
            Amendments = new(snapshot.ForgottenAmendments + 1, [.. snapshot.AmendmentReceipts]),
            Index = JournalIndex.Of(snapshot),
            Reviews = snapshot.Reviews,
            ReviewReceipt = snapshot.ReviewReceipt,
            Factors = factors.Length + outliers.Rejected.Count,
            LastMotionNoise = snapshot.LastMotionNoise?.Decode(),
        };
    }

    public static RobotSnapshot ToSnapshot(this StoredRobot robot)
    {
        var slam = robot.State.Slam;
        var graph = new GraphEncoder();
        foreach (var variable in slam.Belief.Variables)
            graph.Add(variable);
        foreach (var factor in slam.Belief.LinearFactors)
            graph.Add(factor.Source).Number = factor.Number;
        return new()
        {
            Settings = robot.Settings.Encode(),
            Graph = graph.Graph,
            NextFactorNumber = slam.NextFactorNumber,
            FrontEnd = FrontEndCodec.Whole(robot.State.FrontEnd),
            FirstStep = robot.Steps.First,
            Receipts = { robot.Steps.Encoded },
            ForgottenAmendments = robot.Amendments.First - 1,
            AmendmentReceipts = { robot.Amendments.Encoded },
            LastMotionNoise = robot.LastMotionNoise?.Encode(),
            Docket = slam.Outliers.Encode(),
            Reviews = robot.Reviews,
            ReviewReceipt = robot.ReviewReceipt,
            Retain = slam.Options.Retain.ToString(),
            Horizon = slam.Horizon,
            HasPassedPoses = slam.HasDroppedNonKeyframes,
            Past = { slam.Marginalized.Encode() },
            Events = robot.Index.Events,
            Chapters = { robot.Index.Encode() },
        };
    }
}
