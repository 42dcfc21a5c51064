using Akka.Actor;
using Akka.Configuration;
using Rub.Actors;

namespace Rub.Host.Runs;

/// <summary>
/// An actor system in this process, for commands that drive robots and then end. Its robots end with it: stopping one
/// sooner would compile code on the next one's clock.
/// </summary>
internal sealed class LocalSystem : IDisposable
{
    /// <param name="threads">More than one is of use only to a plan with several candidates.</param>
    public LocalSystem(int threads)
    {
        var settings = ConfigurationFactory.ParseString($"""
            akka.coordinated-shutdown.run-by-clr-shutdown-hook = off
            akka.loggers = []
            {RubConfig.ComputeDispatcher}.dedicated-thread-pool.thread-count = {threads}
            """);
        Actors = ActorSystem.Create("rub", settings.WithFallback(RubConfig.Defaults));
    }

    public ActorSystem Actors { get; }

    /// <summary>Nothing is stored, so nothing need be waited for.</summary>
    public void Dispose() => Actors.Terminate();
}
