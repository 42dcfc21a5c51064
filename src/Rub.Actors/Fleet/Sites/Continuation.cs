using Akka.Actor;

namespace Rub.Actors.Fleet.Sites;

/// <summary>What an actor does, on its own thread, once a task that it started has ended.</summary>
internal sealed record Continuation(Action Run)
{
    public static void After<T>(Task<T> task, IActorRef actor, Action<T> onResult, Action<Exception> onFailure) =>
        task.PipeTo(
            actor,
            success: result => new Continuation(() => onResult(result)),
            failure: cause => new Continuation(() => onFailure(cause)));
}
