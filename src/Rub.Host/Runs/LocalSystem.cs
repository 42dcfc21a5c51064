using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Rub.Actors;
using Rub.Actors.Pipeline;
using Rub.Actors.Robot;

namespace Rub.Host.Runs;

/// <summary>
/// An actor system in this process, for commands that drive robots and then end. A command waits for each plan and each step,
/// so it runs among the actors, on their one dispatcher: waking another thread would take longer than a small step does.
/// </summary>
internal sealed class LocalSystem : IDisposable
{
    private readonly ActorSystem system;
    private readonly TaskFactory amongActors;

    /// <param name="threads">More than one is of use only to a plan with several candidates.</param>
    public LocalSystem(int threads)
    {
        var settings = ConfigurationFactory.ParseString($"""
            akka.coordinated-shutdown.run-by-clr-shutdown-hook = off
            akka.loggers = []
            {RubConfig.ComputeDispatcher}.dedicated-thread-pool.thread-count = {threads}
            """);
        system = ActorSystem.Create("rub", settings.WithFallback(RubConfig.Defaults));
        amongActors = new(new DispatcherScheduler(system.Dispatchers.Lookup(RubConfig.ComputeDispatcher)));
    }

    public RobotRef AddRobot(RobotState initial) => new(system, initial, RubConfig.ComputeDispatcher);

    /// <summary>Runs a loop that drives a robot. Ctrl-C does not wait for the phase that is under way.</summary>
    public Task<T> RunAsync<T>(Func<Task<T>> drive, CancellationToken cancellation) =>
        amongActors.StartNew(drive, cancellation).Unwrap().WaitAsync(cancellation);

    /// <summary>Nothing is stored, so nothing need be waited for.</summary>
    public void Dispose() => system.Terminate();

    private sealed class DispatcherScheduler(MessageDispatcher dispatcher) : TaskScheduler
    {
        protected override void QueueTask(Task task) => dispatcher.Schedule(() => TryExecuteTask(task));

        protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) => Current == this && TryExecuteTask(task);

        protected override IEnumerable<Task> GetScheduledTasks() => [];
    }
}
