using System.Diagnostics;
using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Event;
using Akka.Persistence;
using Rub.Actors.Pipeline;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Codecs;
using Rub.Actors.Wire;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Actors.Storage;

/// <summary>
/// One robot's events and snapshots. It sends <see cref="Loaded"/>, and then takes <see cref="Append"/> and
/// <see cref="Erase"/>. A robot is in the catalog before its first event is written, and until its last is gone.
/// </summary>
internal sealed class RobotJournalActor : ChildJournalActor
{
    private readonly ILoggingAdapter log = Context.GetLogger();
    private readonly JournalSetup setup;
    private RobotRecovery? recovery = new();
    private long snapshotChanges, snapshotNumber, purgedTo = -1;
    private bool saving, isStored;
    private Action? oncePurged;
    private IDisposable? reserve;

    public RobotJournalActor(JournalSetup setup)
    {
        this.setup = setup;
        Recover<SnapshotOffer>(offer =>
        {
            recovery!.Add((IStored)offer.Snapshot);
            snapshotNumber = offer.Metadata.SequenceNr;
        });
        Recover<IStored>(record => recovery!.Add(record));
        Recover<RecoveryCompleted>(_ =>
        {
            if (recovery!.StartsFromSnapshot)
                BecomeStacked(CheckingSnapshot);
            else
                Rebuild();
        });

        Command<Loaded>(OnLoaded);
        Command<StoreFailed>(failure => Fail(failure.Cause));
        Command<Append>(OnAppend);
        Command<AppendInlierDecision>(OnAppendInlierDecision);
        Command<Erase>(_ => OnErase());
        Command<CatalogUpdated>(updated => updated.Then(updated.Refusal));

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
                "A snapshot of {Entity} was not saved; its journal is whole. {Cause}",
                PersistenceId,
                failure.Cause.Message);
        });
        Command<DeleteSnapshotsFailure>(
            failure => log.Warning("Old snapshots of {Entity} remain. {Cause}", PersistenceId, failure.Cause.Message));
        Command<DeleteSnapshotsSuccess>(_ => { });
        Command<Reclaimed>(_ =>
        {
            DeleteSnapshots(new(LastSequenceNr));
            purgedTo = LastSequenceNr - 1;
            DeleteMessages(purgedTo);
        });
        Command<DeleteMessagesSuccess>(deleted => deleted.ToSequenceNr == purgedTo, _ => oncePurged!());
        Command<DeleteMessagesFailure>(failure => failure.ToSequenceNr == purgedTo, failure => Fail(failure.Cause));
        Command<DeleteMessagesSuccess>(_ => { });
        Command<DeleteMessagesFailure>(
            failure => log.Warning(
                "Old history of {Entity} remains until the next cut. {Cause}", PersistenceId, failure.Cause.Message));
    }

    public override string PersistenceId => Request.RobotPrefix + setup.RobotId;

    public override Recovery Recovery => setup.Source switch
    {
        LoadFrom.Snapshot => Recovery.Default,
        LoadFrom.Journal => new Recovery(SnapshotSelectionCriteria.None),
        _ => Recovery.None,
    };

    public static Props Props(JournalSetup setup) => Akka.Actor.Props.Create(() => new RobotJournalActor(setup));

    protected override void PostStop()
    {
        ReturnReserve();
        base.PostStop();
    }

    /// <summary>Recovery reads only what follows a snapshot, so it cannot tell if the journal ends before it.</summary>
    private void CheckingSnapshot()
    {
        IStored? last = null;
        Journal.Tell(new ReplayMessages(snapshotNumber, snapshotNumber, 1, PersistenceId, Self));
        Command<ReplayedMessage>(replayed => last = (IStored)replayed.Persistent.Payload);
        Command<RecoverySuccess>(_ => Decide(recovery!.SnapshotMatches(last)));
        // An event that is damaged is there, and the snapshot stands in for it.
        Command<ReplayMessagesFailure>(
            failure => RootOf(failure.Cause) is SerializationException, _ => Decide(matches: true));
        Command<ReplayMessagesFailure>(failure => Fail(failure.Cause));
        Command<DeleteSnapshotsSuccess>(_ => Fail(new StaleSnapshotException()));
        Command<DeleteSnapshotsFailure>(failure => Fail(failure.Cause));

        void Decide(bool matches)
        {
            if (!matches)
            {
                DeleteSnapshots(SnapshotSelectionCriteria.Latest);
                return;
            }
            UnbecomeStacked();
            if (recovery!.NumberOfMapEvent(snapshotNumber) is { } number)
                BecomeStacked(() => FetchingMap(number));
            else
                Rebuild();
        }
    }

    private void FetchingMap(long number)
    {
        Journal.Tell(new ReplayMessages(number, number, 1, PersistenceId, Self));
        Command<ReplayedMessage>(replayed => recovery!.TakeMapFrom((IStored)replayed.Persistent.Payload));
        Command<ReplayMessagesFailure>(failure => Fail(failure.Cause));
        Command<RecoverySuccess>(_ =>
        {
            UnbecomeStacked();
            Rebuild();
        });
    }

    private void Rebuild()
    {
        snapshotChanges = recovery!.SnapshotChanges;
        if (recovery.IsHalfDeleted)
            Purge(() => OnLoaded(new(null)));
        else
            Background.Run(Context.System, recovery.Rebuild, RubConfig.LoadingDispatcher)
                .PipeTo(Self, success: robot => new Loaded(robot), failure: e => new StoreFailed(e));
        recovery = null;
    }

    private void OnLoaded(Loaded loaded)
    {
        ReturnReserve();
        isStored = loaded.Robot is not null || setup.Source == LoadFrom.Nothing;
        var robot = loaded.Robot is StoredRobot found ? EndingHere(found) : null;
        Context.Parent.Tell(new Loaded(robot));
        if (robot is not null)
            SnapshotIfDue(robot);
    }

    /// <summary>For a robot whose last event is the journal's.</summary>
    private StoredRobot EndingHere(StoredRobot robot) =>
        robot with { Index = robot.Index with { Origin = LastSequenceNr + 1 - robot.Index.Events } };

    private void OnAppend(Append append)
    {
        try
        {
            var (record, next) = ((StoredProposal)append.Proposal).Record(append.Output);
            if (isStored)
                Write(record, next);
            else
                UpdateCatalog(next, refusal =>
                {
                    if (refusal is null)
                        Write(record, next);
                    else
                        Context.Parent.Tell(new Refused(refusal.ToException()));
                });
        }
        catch (Exception error) when (CallerInput.IsCallersFault(error))
        {
            Context.Parent.Tell(new Refused(error));
        }
    }

    private void OnAppendInlierDecision(AppendInlierDecision append)
    {
        try
        {
            var (record, next) = StoredProposal.RecordInlierDecision((StoredRobot)append.From, append.Decided);
            Write(record, next);
        }
        catch (Exception error) when (CallerInput.IsCallersFault(error))
        {
            Context.Parent.Tell(new Refused(error));
        }
    }

    private void Write(IStored record, StoredRobot next)
    {
        var started = Stopwatch.GetTimestamp();
        var based = setup.DueBase(next);
        if (based is null)
            Persist(record, OnWritten);
        else
            PersistAll(
                [record, new RobotBase { Robot = based.ToSnapshot() }], written => OnWritten(written as RobotBase));

        void OnWritten(IStored? last)
        {
            if (last is null)
                return;
            var robot = EndingHere(based ?? next);
            isStored = true;
            Context.Parent.Tell(new Written(robot));
            setup.Written(Stopwatch.GetElapsedTime(started));
            if (robot.Index.FirstStep > next.Index.FirstStep)
                DeleteMessages(robot.Index.Span(0, 0).First - 1);
            SnapshotIfDue(robot);
        }
    }

    private void OnErase()
    {
        reserve ??= setup.Store.BorrowReserve();
        // A crash may have left a robot in the catalog that has no event.
        if (!isStored)
        {
            UpdateCatalog(present: null, refusal =>
            {
                ReturnReserve();
                Context.Parent.Tell(new Refused((refusal ?? Problem.NoSuchRobot(setup.RobotId)).ToException()));
            });
            return;
        }
        // The mark is written twice. The journal keeps the last row that it deletes, which must not be a step; and the
        // second stays, so that a snapshot still on its way to the store cannot bring the robot back.
        var mark = new RobotDeleted();
        PersistAll([mark, mark], _ => { });
        DeferAsync(mark, _ => Purge(() => UpdateCatalog(present: null, OnErased)));
    }

    private void OnErased(Problem? refusal)
    {
        ReturnReserve();
        if (refusal is null)
            Context.Parent.Tell(new Written(null));
        else
            Fail(refusal.ToException());
    }

    /// <param name="then">Runs once all before the last mark is gone.</param>
    private void Purge(Action then)
    {
        snapshotChanges = 0;
        oncePurged = then;
        reserve ??= setup.Store.BorrowReserve();
        var beforeTheMarks = LastSequenceNr - 2;
        Task.Run(() => setup.Store.ReclaimAsync(PersistenceId, beforeTheMarks))
            .PipeTo(Self, success: () => new Reclaimed(), failure: e => new StoreFailed(e));
    }

    private void ReturnReserve()
    {
        reserve?.Dispose();
        reserve = null;
    }

    private void UpdateCatalog(StoredRobot? present, Action<Problem?> then) =>
        setup.UpdateCatalog(present)
            .PipeTo(Self, success: refusal => new CatalogUpdated(refusal, then), failure: e => new StoreFailed(e));

    private void SnapshotIfDue(StoredRobot robot)
    {
        if (!setup.IsSnapshotDue(robot, snapshotChanges) || saving || setup.Store.Outage is not null)
            return;
        saving = true;
        snapshotChanges = robot.Changes;
        // Steps go on while it is encoded, so its sequence number is fixed now.
        var metadata = new SnapshotMetadata(PersistenceId, LastSequenceNr, DateTime.UtcNow);
        Background.Run(Context.System, robot.ToSnapshotWithoutMap).PipeTo(
            Self,
            success: snapshot => new SaveSnapshot(metadata, snapshot),
            failure: cause => new SaveSnapshotFailure(metadata, cause));
    }

    private sealed record CatalogUpdated(Problem? Refusal, Action<Problem?> Then);

    private sealed record Reclaimed;
}
