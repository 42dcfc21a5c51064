using Akka.Actor;
using Rub.Perception.FrontEnds;

namespace Rub.Actors.Scheduling;

/// <summary>To a <see cref="RobotActor"/>: one of its background tasks has ended, or the wait for one.</summary>
/// <param name="Deliver">Gives the result to its lane. The actor calls it, on its own thread.</param>
/// <param name="Consequence">For the log, if the task failed.</param>
internal sealed record TaskFinished(Action Deliver, string Consequence, Exception? Failure = null);

/// <summary>
/// Runs a robot's background tasks of one kind, one at a time, and holds the result until it is taken.
/// </summary>
/// <param name="dispatcher">Where they run, unless the robot waits for them.</param>
/// <param name="consequence">What it means to the user if one fails.</param>
internal sealed class BackgroundLane<TResult>(
    RobotSetup setup, ActorSystem system, IActorRef robot, string dispatcher, string consequence)
    where TResult : class
{
    // Far below any client's timeout. A large map takes longer, and its robot's first answers then say that it is lost.
    private static readonly TimeSpan MaxUrgentWait = TimeSpan.FromSeconds(1);

    private BackgroundTask<TResult>? urgent;

    public bool IsRunning { get; private set; }

    /// <summary>Null until a task has ended, and again once its owner has cleared it.</summary>
    public TResult? Result { get; set; }

    /// <summary>A robot that repeats exactly waits for every task, and any other briefly for an urgent one.</summary>
    public bool BlocksCommands => IsRunning && (setup.WaitsForBackground || urgent is not null);

    public void Start(BackgroundTask<TResult> task)
    {
        IsRunning = true;
        urgent = task.IsUrgent ? task : null;
        if (task.IsUrgent)
            system.Scheduler.ScheduleTellOnce(
                MaxUrgentWait, robot, new TaskFinished(() => StopWaitingFor(task), consequence), ActorRefs.NoSender);
        Background.Run(system, task.Run, setup.DispatcherFor(dispatcher)).PipeTo(
            robot,
            success: result => new TaskFinished(() => Finish(result), consequence),
            failure: cause => new TaskFinished(() => Finish(task.IfFailed), consequence, cause));
    }

    private void StopWaitingFor(BackgroundTask<TResult> task)
    {
        if (ReferenceEquals(urgent, task))
            urgent = null;
    }

    private void Finish(TResult result)
    {
        IsRunning = false;
        Result = result;
    }
}
