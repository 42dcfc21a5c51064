using System.Diagnostics;
using Akka.Actor;
using Rub.Actors.Pipeline;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Outliers;

namespace Rub.Actors.Scheduling;

/// <summary>What a review, or its catching up, has come to.</summary>
/// <param name="State">
/// With the ruling, and with the changes that it has caught up on; null if there is no ruling.
/// </param>
internal sealed record ConsistencyCheckFinished(
    ConsistencyResult Reviewed, SlamState? State, Exception? Failure = null);

/// <summary>
/// A <see cref="RobotActor"/>'s reviews. One runs in the background on the state that it was given. If it rules, it
/// takes the steps that were made meanwhile too, also in the background, so that the robot has only to exchange one
/// state for another.
/// </summary>
internal sealed class ConsistencyScheduler(RobotSetup setup, ActorSystem system, IActorRef robot)
{
    // A robot that has outrun so many rounds of catching up waits for the last.
    private const int MaxRounds = 8;

    // A robot that rests is reviewed after this many times what the last review took, but no sooner than the least.
    private const int RestPerWork = 10;
    private static readonly TimeSpan MinRest = TimeSpan.FromMilliseconds(250);

    private readonly List<MissedChange> missed = [];
    private ConsistencyMemory reviewer = ConsistencyMemory.New;
    private ConsistencyCheckFinished? returned;
    private bool isAway, isWanted;
    private int rounds;
    private long started;

    /// <summary>No command may start now.</summary>
    public bool BlocksCommands => isAway && (setup.WaitsForBackground || rounds >= MaxRounds);

    /// <summary>How long a robot may rest before what is new is reviewed, though no review is due.</summary>
    public TimeSpan IdleDelay { get; private set; } = MinRest;

    public bool HasWork(SlamState state) => reviewer.HasWork(state);

    /// <summary>Asks for a review as soon as there is anything new.</summary>
    public void RequestCheck() => isWanted = true;

    /// <summary>Asks for one that hears everything again.</summary>
    public void RequestFullCheck() => reviewer = reviewer.ForFullRetest();

    /// <param name="before">The state that the change was made to.</param>
    public void RecordChange(SlamState before, AmendmentResult change)
    {
        if (isAway || returned is not null)
            missed.Add(new(before.Pose, change.Applied, change.Decision, change.Reduced));
    }

    public void Complete(ConsistencyCheckFinished answer)
    {
        isAway = false;
        returned = answer;
    }

    /// <summary>Call it between changes. It starts whatever is due.</summary>
    /// <returns>The robot after a ruling, if one is ready.</returns>
    public Corrected? Advance(RobotState state)
    {
        if (returned is { } answer && Settle(answer, state) is { } ruled)
            return ruled;
        var slam = state.Slam;
        var memory = reviewer;
        if (!isAway && (memory.IsDue(slam) || (isWanted && memory.HasWork(slam))))
        {
            (rounds, isWanted, started) = (0, false, Stopwatch.GetTimestamp());
            Send(new(memory.After(slam), null), () => Returned(ConsistencyCheck.Of(slam, memory)));
        }
        return null;

        static ConsistencyCheckFinished Returned(ConsistencyResult reviewed) =>
            new(reviewed, reviewed.Result?.Posterior);
    }

    private Corrected? Settle(ConsistencyCheckFinished answer, RobotState state)
    {
        MissedChange[] changes = [.. missed];
        missed.Clear();
        returned = null;
        IdleDelay = TimeSpan.FromTicks(long.Max(MinRest.Ticks, RestPerWork * Stopwatch.GetElapsedTime(started).Ticks));
        if (answer.State is { } ruled && changes.Length > 0)
        {
            // Otherwise the ruling is dropped, and the next review finds it again.
            if (Array.TrueForAll(changes, change => change.CommutesWith(answer.Reviewed.Result!.Decision, ruled)))
                Send(
                    new(reviewer.After(state.Slam), null),
                    () => answer with { State = MissedChanges.Apply(ruled, changes) });
            return null;
        }
        reviewer = answer.Reviewed.Memory;
        return answer.State is { } current ? new(state with { Slam = current }, answer.Reviewed.Result!) : null;
    }

    /// <param name="failed">What stands if the work throws.</param>
    private void Send(ConsistencyResult failed, Func<ConsistencyCheckFinished> work)
    {
        isAway = true;
        rounds = rounds + 1;
        Background.Run(system, work, setup.DispatcherFor(Background.Dispatcher))
            .PipeTo(robot, failure: cause => new ConsistencyCheckFinished(failed, null, cause));
    }
}
