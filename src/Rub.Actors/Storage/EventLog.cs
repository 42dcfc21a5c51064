using Akka.Actor;
using Akka.Event;
using Akka.Persistence;
using Rub.Actors.Scheduling;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage;

/// <summary>
/// A journal without snapshots, as awaitable calls, of which one may be under way at a time. If the store fails, the
/// parent gets <see cref="StoreFailed"/>, and the call does not end.
/// </summary>
internal sealed class EventLog
{
    private readonly TaskCompletionSource<List<IStored>> replayed =
        new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <param name="replays">False to leave the events unread, as for deleting those that cannot be read.</param>
    public EventLog(IActorContext parent, string entity, Store store, bool replays)
    {
        var reader = replayed;
        Actor = parent.Watch(parent.ActorOf(Props.Create(() => new Writer(entity, store, replays, reader))));
    }

    public IActorRef Actor { get; }

    /// <summary>The events since the last deletion. A deletion that a crash broke off is finished first.</summary>
    /// <remarks>It gives them once, and does not keep them.</remarks>
    public async Task<IReadOnlyList<IStored>> TakeReplayedAsync()
    {
        var events = await replayed.Task;
        IStored[] taken = [.. events];
        events.Clear();
        return taken;
    }

    /// <param name="replacesEarlier">Once it is durable, the events before it are removed.</param>
    public Task AppendAsync(IStored record, bool replacesEarlier = false) =>
        SendAsync(done => new Append(record, replacesEarlier, done));

    public Task EraseAsync() => SendAsync(done => new Erase(done));

    private Task SendAsync(Func<TaskCompletionSource, object> message)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Actor.Tell(message(done), ActorRefs.NoSender);
        return done.Task;
    }

    private sealed record Append(IStored Record, bool ReplacesEarlier, TaskCompletionSource Done);

    private sealed record Erase(TaskCompletionSource Done);

    private sealed record Reclaimed;

    private sealed class Writer : ChildJournalActor
    {
        private readonly ILoggingAdapter log = Context.GetLogger();
        private readonly Store store;
        private readonly List<IStored> events = [];
        private bool isHalfDeleted, isEmpty = true;
        private long purgedTo = -1;
        private Action? oncePurged;

        public Writer(string entity, Store store, bool replays, TaskCompletionSource<List<IStored>> replayed)
        {
            this.store = store;
            PersistenceId = entity;
            Recovery = replays ? new(SnapshotSelectionCriteria.None) : Recovery.None;
            Recover<IStored>(Add);
            Recover<RecoveryCompleted>(_ =>
            {
                if (isHalfDeleted)
                    Purge(() => replayed.SetResult(events));
                else
                    replayed.SetResult(events);
            });

            Command<Append>(append => Persist(append.Record, _ =>
            {
                if (append.ReplacesEarlier && LastSequenceNr > 1)
                    DeleteMessages(LastSequenceNr - 1);
                append.Done.SetResult();
            }));
            Command<Erase>(OnErase);
            Command<StoreFailed>(failure => Fail(failure.Cause));
            Command<Reclaimed>(_ =>
            {
                purgedTo = LastSequenceNr - 1;
                DeleteMessages(purgedTo);
            });
            Command<DeleteMessagesSuccess>(deleted =>
            {
                if (deleted.ToSequenceNr == purgedTo)
                    oncePurged!();
            });
            Command<DeleteMessagesFailure>(failure =>
            {
                if (failure.ToSequenceNr == purgedTo)
                    Fail(failure.Cause);
                else
                    log.Warning(
                        "Old events of {Entity} remain until the next cut. {Cause}", entity, failure.Cause.Message);
            });
        }

        public override string PersistenceId { get; }

        public override Recovery Recovery { get; }

        private void Add(IStored record)
        {
            isHalfDeleted = record is RobotDeleted && !isEmpty;
            isEmpty = false;
            if (record is RobotDeleted)
                events.Clear();
            else
                events.Add(record);
        }

        /// <summary>The journal keeps the last row that it deletes, so the mark is written twice.</summary>
        private void OnErase(Erase erase)
        {
            var mark = new RobotDeleted();
            PersistAll([mark, mark], _ => { });
            DeferAsync(mark, _ => Purge(erase.Done.SetResult));
        }

        private void Purge(Action then)
        {
            oncePurged = then;
            var beforeTheMarks = LastSequenceNr - 2;
            Task.Run(ReclaimAsync).PipeTo(Self, success: () => new Reclaimed(), failure: e => new StoreFailed(e));

            async Task ReclaimAsync()
            {
                using var reserve = store.BorrowReserve();
                await store.ReclaimAsync(PersistenceId, beforeTheMarks);
            }
        }
    }
}
