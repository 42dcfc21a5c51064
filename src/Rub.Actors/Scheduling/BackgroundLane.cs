using Akka.Actor;
using Rub.Perception.FrontEnds;

namespace Rub.Actors.Scheduling;

/// <summary>To a <see cref="RobotActor"/>: one of its background tasks has ended.</summary>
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
    public bool IsRunning { get; private set; }

    /// <summary>Null until a task has ended, and again once its owner has cleared it.</summary>
    public TResult? Result { get; set; }

    /// <summary>Whether a robot that repeats exactly must wait.</summary>
    public bool BlocksCommands => IsRunning && setup.WaitsForBackground;

    public void Start(BackgroundTask<TResult> task)
    {
        IsRunning = true;
        Background.Run(system, task.Run, setup.DispatcherFor(dispatcher)).PipeTo(
            robot,
            success: result => new TaskFinished(() => Finish(result), consequence),
            failure: cause => new TaskFinished(() => Finish(task.IfFailed), consequence, cause));
    }

    private void Finish(TResult result)
    {
        IsRunning = false;
        Result = result;
    }
}
