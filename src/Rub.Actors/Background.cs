using Akka.Actor;

namespace Rub.Actors;

/// <summary>Work that grows with the map, kept off the threads that steps and HTTP need.</summary>
internal static class Background
{
    public const string Dispatcher = "rub.background-dispatcher";

    public static Task<T> Run<T>(ActorSystem system, Func<T> work, string dispatcher = Dispatcher)
    {
        var task = new Task<T>(work, TaskCreationOptions.RunContinuationsAsynchronously);
        system.Dispatchers.Lookup(dispatcher).Schedule(() => task.RunSynchronously(TaskScheduler.Default));
        return task;
    }
}
