using Akka.Actor;
using Rub.Math.Reuse;

namespace Rub.Actors.Pipeline.BeliefCache;

/// <summary>Keeps a future belief, unless it is for a step that has passed.</summary>
internal sealed record CacheBelief(FutureBelief Future);

/// <summary>
/// Asks for the belief that follows from a state and is nearest to the odometry. Answered by <see cref="BeliefFound"/>.
/// </summary>
/// <param name="Odometry">Null for a robot that is moved by its IMU, which gets the latest.</param>
internal sealed record FindBelief(SlamState State, Motion? Odometry);

/// <param name="Future">Null for a miss.</param>
internal sealed record BeliefFound(FindBelief Request, FutureBelief? Future);

/// <summary>Holds the current step's future beliefs, and no others.</summary>
internal sealed class BeliefCacheActor : UntypedActor
{
    // A robot may plan again and again without moving; the newest plans are the ones it will follow.
    private const int Capacity = 256;

    private readonly Queue<FutureBelief> futures = [];
    private int step = -1;

    public static Props Props() =>
        Akka.Actor.Props.Create(() => new BeliefCacheActor()).WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void OnReceive(object message)
    {
        if (message is CacheBelief store)
            Keep(store.Future);
        else if (message is FindBelief pull)
            Answer(pull);
        else
            Unhandled(message);
    }

    private static FutureBelief? Nearest(IEnumerable<FutureBelief> latestFirst, Motion? odometry) =>
        odometry is null ? latestFirst.FirstOrDefault() : FutureBelief.Nearest(latestFirst, odometry);

    private void Keep(FutureBelief future)
    {
        if (!MoveOnTo(future.Step))
            return;
        if (futures.Count == Capacity)
            futures.Dequeue();
        futures.Enqueue(future);
    }

    private void Answer(FindBelief pull)
    {
        FutureBelief? nearest = null;
        try
        {
            MoveOnTo(pull.State.Step + 1);
            nearest = futures.Count == 1 && futures.Peek().Follows(pull.State)
                ? futures.Peek()
                : Nearest(futures.Reverse().Where(future => future.Follows(pull.State)), pull.Odometry);
        }
        finally
        {
            // A crash here is a miss.
            Sender.Tell(new BeliefFound(pull, nearest));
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
