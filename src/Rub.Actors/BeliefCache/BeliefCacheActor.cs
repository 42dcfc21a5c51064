using Akka.Actor;
using Rub.Math.Reuse;

namespace Rub.Actors.BeliefCache;

/// <summary>Keeps a future belief, unless it is for a step that has passed.</summary>
internal sealed record Store(FutureBelief Future);

/// <summary>Asks for the belief that follows from a state and is nearest to the odometry. Answered by <see cref="Pulled"/>.</summary>
internal sealed record Pull(SlamState State, Motion Odometry);

/// <param name="Future">Null for a miss.</param>
internal sealed record Pulled(Pull Request, FutureBelief? Future);

/// <summary>Holds the current step's future beliefs, and no others.</summary>
internal sealed class BeliefCacheActor : ReceiveActor
{
    // A robot may plan again and again without moving; the newest plans are the ones it will follow.
    private const int Capacity = 256;

    private readonly Queue<FutureBelief> futures = [];
    private int step = -1;

    public BeliefCacheActor()
    {
        Receive<Store>(store =>
        {
            if (!MoveOnTo(store.Future.Step))
                return;
            if (futures.Count == Capacity)
                futures.Dequeue();
            futures.Enqueue(store.Future);
        });
        Receive<Pull>(pull =>
        {
            MoveOnTo(pull.State.Step + 1);
            var newestFirst = futures.Reverse().Where(future => future.Follows(pull.State));
            Sender.Tell(new Pulled(pull, FutureBelief.Nearest(newestFirst, pull.Odometry)));
        });
    }

    public static Props Props() => Akka.Actor.Props.Create(() => new BeliefCacheActor()).WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void PreRestart(Exception reason, object message)
    {
        if (message is Pull pull)
            Sender.Tell(new Pulled(pull, null));
        base.PreRestart(reason, message);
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
