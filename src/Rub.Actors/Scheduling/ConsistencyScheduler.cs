using System.Diagnostics;
using Akka.Actor;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Outliers;
using Rub.Perception;
using Rub.Perception.Robots;

namespace Rub.Actors.Scheduling;

/// <summary>
/// A <see cref="RobotActor"/>'s consistency checks. One that changes a decision then takes the steps that were made
/// meanwhile too, also in the background, so that the robot has only to exchange one state for another.
/// </summary>
internal sealed class ConsistencyScheduler(RobotSetup setup, ActorSystem system, IActorRef robot)
{
    // A robot that has outrun so many rounds of catching up waits for the last.
    private const int MaxRounds = 8;

    // An idle robot is checked after this many times what the last check took, but no sooner than the least delay.
    private const int DelayPerWork = 10;
    private static readonly TimeSpan MinDelay = TimeSpan.FromMilliseconds(250);

    private readonly BackgroundLane<ConsistencyResult> lane =
        new(setup, system, robot, Background.Dispatcher, "a review failed, so its decisions on outliers stand");

    private readonly List<MissedChange> missed = [];
    private ConsistencyMemory memory = ConsistencyMemory.New;
    private bool isWanted;
    private int rounds;
    private long started;

    public bool BlocksCommands => lane.BlocksCommands || (lane.IsRunning && rounds >= MaxRounds);

    /// <summary>How long a robot may rest before what is new is checked, though no check is due.</summary>
    public TimeSpan IdleDelay { get; private set; } = MinDelay;

    public bool HasWork(SlamState state) => memory.HasWork(state);

    /// <summary>Asks for a check as soon as there is anything new.</summary>
    public void RequestCheck() => isWanted = true;

    /// <summary>Asks for one that tests every rejected factor again.</summary>
    public void RequestFullCheck() => memory = memory.ForFullRetest();

    /// <param name="before">The state that the change was made to.</param>
    public void RecordChange(SlamState before, AmendmentResult change)
    {
        if (lane.IsRunning || lane.Result is not null)
            missed.Add(new(before.Pose, change.Applied, change.Decision, change.Reduced));
    }

    /// <summary>Call it between changes. It starts whatever is due.</summary>
    /// <returns>The robot after a new decision, if one is ready.</returns>
    public StepOutput? Advance(Robot state)
    {
        if (lane.Result is { } check && Conclude(check, state) is { } decided)
            return decided;
        var slam = state.Slam;
        if (lane.IsRunning)
            return null;
        if (memory.IsDue(slam) || (isWanted && memory.HasWork(slam)))
        {
            if (isWanted)
                memory = memory.Rested();
            rounds = 1;
            isWanted = false;
            started = Stopwatch.GetTimestamp();
            lane.Start(ConsistencyTask.Of(slam, memory));
        }
        return null;
    }

    private StepOutput? Conclude(ConsistencyResult check, Robot state)
    {
        MissedChange[] changes = [.. missed];
        missed.Clear();
        lane.Result = null;
        var work = Stopwatch.GetElapsedTime(started);
        IdleDelay = TimeSpan.FromTicks(long.Max(MinDelay.Ticks, DelayPerWork * work.Ticks));
        if (check.Result is not { } decided)
        {
            memory = check.Memory;
            return null;
        }
        if (changes.Length == 0)
        {
            memory = check.Memory;
            return new(state.With(decided.Posterior), decided);
        }
        // Otherwise the decision is dropped, and the next check finds it again.
        if (Array.TrueForAll(changes, change => change.CommutesWith(decided.Decision, decided.Posterior)))
        {
            rounds++;
            lane.Start(ConsistencyTask.CatchUp(check, changes, ifFailed: memory.After(state.Slam)));
        }
        return null;
    }
}
