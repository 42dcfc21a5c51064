using Akka.Actor;
using Akka.Persistence;
using Rub.Actors.Scheduling;

namespace Rub.Actors.Storage;

/// <summary>
/// A persistent actor stops when its store fails, and drops what it had stashed. So one of these speaks only to its
/// parent, which outlives it and can answer every caller.
/// </summary>
internal abstract class ChildJournalActor : ReceivePersistentActor
{
    protected override void OnRecoveryFailure(Exception reason, object? message = null) => Fail(reason);

    protected override void OnPersistFailure(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void OnPersistRejected(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void PreRestart(Exception reason, object message) => Fail(reason);

    protected void Fail(Exception cause)
    {
        Context.Parent.Tell(new StoreFailed(RootOf(cause)));
        Context.Stop(Self);
    }

    /// <summary>
    /// When a failed write cannot be rolled back either, the plugin reports both, and the write's fault last.
    /// </summary>
    protected static Exception RootOf(Exception error) => error switch
    {
        AggregateException { InnerExceptions: [.., var last] } => RootOf(last),
        { InnerException: { } inner } => RootOf(inner),
        _ => error,
    };
}
