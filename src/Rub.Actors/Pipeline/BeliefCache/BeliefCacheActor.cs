using Akka.Actor;
using Rub.Math.Reuse;
using Rub.Perception.Robots;

namespace Rub.Actors.Pipeline.BeliefCache;

/// <summary>Keeps a future belief, unless it is for a step that has passed.</summary>
internal sealed record CacheBelief(FutureBelief Future);

/// <summary>
/// Asks for the belief that follows from a state and is nearest to the odometry. Answered by <see cref="BeliefFound"/>.
/// </summary>
internal sealed record FindBelief(SlamState State, BeliefQuery Query);

/// <param name="Future">Null for a miss.</param>
internal sealed record BeliefFound(FindBelief Request, FutureBelief? Future);

/// <summary>Holds the current step's future beliefs, and no others.</summary>
internal sealed class BeliefCacheActor : UntypedActor
{
    private readonly Queue<FutureBelief> futures = [];
    private int step = -1;

    public static Props Props() =>
        Akka.Actor.Props.Create(() => new BeliefCacheActor()).WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void OnReceive(object message)
    {
        if (message is CacheBelief store)
            Keep(store.Future);
        else if (message is FindBelief request)
            Answer(request);
        else
            Unhandled(message);
    }

    private void Keep(FutureBelief future)
    {
        if (!MoveOnTo(future.Step))
            return;
        if (futures.Count == BeliefQuery.MaxBeliefs)
            futures.Dequeue();
        futures.Enqueue(future);
    }

    private void Answer(FindBelief request)
    {
        FutureBelief? nearest = null;
        try
        {
            MoveOnTo(request.State.Step + 1);
            nearest = futures.Count == 1 && futures.Peek().Follows(request.State)
                ? futures.Peek()
                : request.Query.Choose(futures, request.State);
        }
        finally
        {
            // A crash here is a miss.
            Sender.Tell(new BeliefFound(request, nearest));
        }
    }

    /// <returns>False for a step that has passed.</returns>
    private bool MoveOnTo(int next)
    {
        if (next > step)
        {
            futures.Clear();
            step = next;
        }
        return next == step;
    }
}
