using System.Diagnostics;
using Akka.Actor;
using Akka.Event;
using Akka.Persistence;
using Rub.Actors.Fleet;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage;

/// <summary>Where a robot is loaded from.</summary>
internal enum LoadFrom
{
    Snapshot,
    Journal,

    /// <summary>For deleting a robot whose history cannot be read.</summary>
    Nothing,
}

/// <summary>The journal's first message. <paramref name="Robot"/> is null if there is none.</summary>
internal sealed record Loaded(DurableRobot? Robot);

/// <summary>Answered by <see cref="Appended"/> once the event is durable.</summary>
/// <param name="Next">The robot after the event; null if that deletes it.</param>
internal sealed record Append(IStored Event, DurableRobot? Next);

internal sealed record Appended(DurableRobot? Robot);

/// <summary>One robot's events and snapshots.</summary>
internal sealed class RobotJournalActor : ChildJournalActor
{
    // A snapshot is due when the run has grown by this part of itself, so all of them together cost some twenty of the last.
    private const int GrowthBetweenSnapshots = 20;

    private readonly ILoggingAdapter log = Context.GetLogger();
    private readonly int leastSteps;
    private RobotHistory? history = new();
    private int snapshotStep;
    private bool saving;
    private object? oncePurged;

    public RobotJournalActor(string persistenceId, LoadFrom source, FleetSettings settings, FleetMetrics metrics)
    {
        (PersistenceId, leastSteps) = (persistenceId, settings.SnapshotSteps);
        Recovery = source switch
        {
            LoadFrom.Snapshot => Recovery.Default,
            LoadFrom.Journal => new Recovery(SnapshotSelectionCriteria.None),
            _ => Recovery.None,
        };
        Recover<SnapshotOffer>(offer => history!.Add((IStored)offer.Snapshot));
        Recover<IStored>(record => history!.Add(record));
        Recover<RecoveryCompleted>(_ =>
        {
            snapshotStep = history!.SnapshotStep;
            if (history.IsHalfDeleted)
                Purge(new Loaded(null));
            else
                Background.Run(Context.System, history.Rebuild, RubConfig.LoadingDispatcher)
                    .PipeTo(Self, success: robot => new Loaded(robot), failure: e => new StoreFailed(e));
            history = null;
        });

        Command<Loaded>(loaded =>
        {
            Context.Parent.Tell(loaded);
            SnapshotIfDue(loaded.Robot);
        });
        Command<StoreFailed>(failure => Fail(failure.Cause));
        Command<Append>(append => append.Next is null, append => Delete(append.Event));
        Command<Append>(append =>
        {
            var started = Stopwatch.GetTimestamp();
            Persist(append.Event, _ =>
            {
                Context.Parent.Tell(new Appended(append.Next));
                if (!FleetWarmUp.Owns(PersistenceId[Wire.Request.RobotPrefix.Length..]))
                    metrics.JournalWritten(Stopwatch.GetElapsedTime(started));
                SnapshotIfDue(append.Next);
            });
        });
        Command<SaveSnapshot>(save => SnapshotStore.Tell(save));
        Command<SaveSnapshotSuccess>(saved =>
        {
            saving = false;
            DeleteSnapshots(new(saved.Metadata.SequenceNr - 1));
        });
        Command<SaveSnapshotFailure>(failure =>
        {
            saving = false;
            log.Warning(
                "A snapshot of {Entity} was not saved; its journal is whole. {Cause}", PersistenceId, failure.Cause.Message);
        });
        Command<DeleteSnapshotsFailure>(
            failure => log.Warning("Old snapshots of {Entity} remain. {Cause}", PersistenceId, failure.Cause.Message));
        Command<DeleteSnapshotsSuccess>(_ => { });
        Command<DeleteMessagesSuccess>(_ => Context.Parent.Tell(oncePurged));
        Command<DeleteMessagesFailure>(failure => Fail(failure.Cause));
    }

    public override string PersistenceId { get; }

    public override Recovery Recovery { get; }

    public static Props Props(string persistenceId, LoadFrom source, FleetSettings settings, FleetMetrics metrics) =>
        Akka.Actor.Props.Create(() => new RobotJournalActor(persistenceId, source, settings, metrics));

    /// <summary>
    /// The mark is written twice. The journal keeps the last row that it deletes, which must not be a step; and the second
    /// stays, so that a snapshot still on its way to the store cannot bring the robot back.
    /// </summary>
    private void Delete(IStored mark)
    {
        PersistAll([mark, mark], _ => { });
        DeferAsync(mark, _ => Purge(new Appended(null)));
    }

    /// <param name="answer">For the parent, once all before the last mark is gone.</param>
    private void Purge(object answer)
    {
        (snapshotStep, oncePurged) = (0, answer);
        DeleteSnapshots(new(LastSequenceNr));
        DeleteMessages(LastSequenceNr - 1);
    }

    private void SnapshotIfDue(DurableRobot? robot)
    {
        if (saving || robot is null || robot.Step - snapshotStep < int.Max(leastSteps, snapshotStep / GrowthBetweenSnapshots))
            return;
        (saving, snapshotStep) = (true, robot.Step);
        // Steps go on while it is encoded, so its sequence number is fixed now.
        var metadata = new SnapshotMetadata(PersistenceId, LastSequenceNr, DateTime.UtcNow);
        Background.Run(Context.System, robot.ToSnapshot).PipeTo(
            Self,
            success: snapshot => new SaveSnapshot(metadata, snapshot),
            failure: cause => new SaveSnapshotFailure(metadata, cause));
    }
}
