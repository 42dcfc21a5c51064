using Rub.Actors.Storage.Codecs;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Inference.Reduction;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Outliers;
using Rub.Perception;
using Rub.Perception.Persistence;
using Rub.Perception.Robots;

namespace Rub.Actors.Storage;

/// <summary>A snapshot and the events after it, and the robot that they give.</summary>
internal sealed class RobotRecovery
{
    private readonly List<ChangeApplied> changes = [];
    private RobotSnapshot? snapshot;
    private StoredSettings? settings;
    private StoredMap? map;
    private bool isEmpty = true;

    /// <summary>The <see cref="StoredRobot.Changes"/> that the snapshot holds; 0 without one.</summary>
    public long SnapshotChanges => snapshot?.Changes ?? 0;

    /// <summary>The robot was deleted, but more than the mark of that is still in the store.</summary>
    public bool IsHalfDeleted { get; private set; }

    /// <summary>No event has replaced the snapshot that the store offered.</summary>
    public bool StartsFromSnapshot { get; private set; }

    /// <summary>
    /// Whether the snapshot was made of this journal, and not of a newer one that a backup has replaced.
    /// </summary>
    /// <param name="last">The journal's event of the snapshot's number, if it has one.</param>
    public bool SnapshotMatches(IStored? last)
    {
        var change = last as ChangeApplied ?? (last as RobotCreated)?.First;
        // Format 1 went on after such a snapshot, which is then all that bridges the journal's gap.
        if (change is null)
            return last is RobotBase || (last is null && changes.Count > 0);
        // An answer holds the time that it took, so no other run has the same one.
        if (change.Review > 0)
            return change.Receipt.Equals(snapshot!.ReviewReceipt);
        var receipts = change.IsStep ? snapshot!.Receipts : snapshot!.AmendmentReceipts;
        return receipts.Count > 0 && Receipt.Parser.ParseFrom(receipts[^1]).Equals(change.Receipt);
    }

    /// <summary>Where the saved map is that the snapshot lacks: the first event of its history.</summary>
    /// <param name="snapshotNumber">The sequence number of the last event that the snapshot holds.</param>
    /// <returns>Null if it lacks none.</returns>
    public long? NumberOfMapEvent(long snapshotNumber)
    {
        if (snapshot is not { LacksMap: true })
            return null;
        var index = JournalIndex.Of(snapshot);
        return (index with { Origin = snapshotNumber + 1 - index.Events }).Span(0, 0).First;
    }

    /// <param name="first">The event of <see cref="NumberOfMapEvent"/>.</param>
    public void TakeMapFrom(IStored first) => map = StoreSerializer.SettingsIn(first)?.Map;

    public void Add(IStored record)
    {
        IsHalfDeleted = record is RobotDeleted && !isEmpty;
        isEmpty = false;
        if (record is ChangeApplied change)
        {
            changes.Add(change);
            return;
        }
        changes.Clear();
        StartsFromSnapshot = record is RobotSnapshot;
        snapshot = record as RobotSnapshot ?? (record as RobotBase)?.Robot;
        settings = snapshot?.Settings ?? (record as RobotCreated)?.Settings;
        if (record is RobotCreated created)
            changes.Add(created.First);
    }

    /// <summary>
    /// Factorises the snapshot, and takes the later changes one by one,
    /// so that they are relinearised as they were the first time.
    /// </summary>
    /// <returns>Null if there is no such robot.</returns>
    public StoredRobot? Rebuild()
    {
        if (settings is null && changes.Count == 0)
            return null;
        if (settings is null)
            throw new InvalidDataException("the journal has lost the robot's first event");
        if (snapshot is { LacksMap: true })
            settings.Map = map ?? throw new InvalidDataException("the journal has lost the robot's saved map");
        var own = settings.Decode();
        var inFormat1 = changes.TakeWhile(change => !change.HasIds).Count();
        if (inFormat1 == 0 && snapshot is not { HasNextFactorNumber: false })
            return changes.Aggregate(Begin(own), Replay);

        // Format 1's steps are taken as they were then, with one linearised step each. The robot settles from there on.
        var withoutSettling = own with { Options = own.Options with { Settle = false } };
        var old = changes[..inFormat1].Aggregate(Begin(withoutSettling), Replay);
        var spec = StoredRobot.InService(own);
        var slam = Format1.Numbered(old.State.Slam, spec.Options);
        var upgraded = old with { State = new(spec, slam, old.State.Perception) };
        return changes[inFormat1..].Aggregate(upgraded, Replay);
    }

    private StoredRobot Begin(RobotSpec own) => snapshot is null ? StoredRobot.Start(own) : snapshot.Restore(own);

    private static StoredRobot Replay(StoredRobot robot, ChangeApplied applied)
    {
        HistoryOrder.RequireNext(applied, robot.Step, robot.Amendments.Last, robot.Reviews);
        var cycle = Cycle.PrepareAgain(robot.State, AmendmentCodec.ReductionOf(applied, robot.State.Slam));
        var amendment = AmendmentCodec.Decode(applied, robot.State.Slam);
        var decision = AmendmentCodec.InlierDecisionOf(applied, robot.State.Slam);
        var perception = PerceptionCodec.Apply(
            cycle.Perception.After(cycle.Prepared.Reduced), applied.FrontEndChange, robot.Spec.Space);
        if (applied.IsStep)
            perception = perception with { Times = perception.Times.WithTimeOf(applied.Step, applied.Receipt) };
        var verdicts = robot.Inliers;
        Robot state;
        try
        {
            var output = cycle.Given(amendment, perception, decision).Correct();
            state = output.Robot;
            if (applied.Receipt.HasRejected)
                verdicts += output.CountInliers();
        }
        catch (UnsolvableException)
        {
            // It was solved once, so it is on the edge of singular, where the order of elimination decides.
            // Try another.
            state = new(
                robot.Spec, FactorizeAnew(cycle.Prepared, amendment, decision ?? InlierDecision.None), perception);
        }
        return robot.After(applied, amendment, state) with { Inliers = verdicts };
    }

    private static SlamState FactorizeAnew(SlamState slam, Amendment amendment, InlierDecision decision)
    {
        slam = slam.With(amendment.Returns);
        var hasId = slam.Belief.LinearFactors.ToLookup(factor => factor.Number != MarginalFactor.Unnumbered);
        var factors = hasId[true].Select(factor => KeyValuePair.Create(factor.Number, factor.Source))
            .Concat(slam.Outliers.Rejected).ToDictionary();
        foreach (var id in amendment.Removed)
            factors.Remove(id.Number);
        foreach (var (id, noise) in amendment.Reweighted)
            factors[id.Number] = factors[id.Number].WithNoise(noise);
        var ids = decision.IdsOf(amendment, slam.NextFactorNumber);
        foreach (var (id, factor) in ids.Zip(amendment.NewFactors))
            factors[id.Number] = factor;
        var held = amendment.Reinitialized.UnionBy(slam.Belief.Variables, variable => variable.Key);
        Variable[] variables =
            [.. held.Where(variable => !amendment.Dropped.Contains(variable.Key)), .. amendment.NewVariables];
        var outliers = slam.Outliers.After(slam, amendment, decision);
        var inliers = factors
            .Where(entry => !outliers.Rejected.ContainsKey(entry.Key))
            .Where(entry => !entry.Value.Keys.Any(amendment.Dropped.Contains))
            .Select(entry => (entry.Key, entry.Value));
        var marginals = hasId[false].Select(factor =>
            (factor.Number, factor.Source is MarginalFactor marginal ? amendment.Merged(marginal) : factor.Source));
        var options = slam.Options with { Retain = amendment.Retain ?? slam.Options.Retain };
        var nextNumber = slam.NextFactorNumber + ids.Length;
        return SlamState.RestoreNumbered(options, variables, inliers.Concat(marginals), nextNumber)
            .With(outliers)
            .With(slam.Marginalized, slam.Horizon, slam.HasDroppedNonKeyframes);
    }
}
