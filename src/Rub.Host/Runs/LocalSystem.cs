using Akka.Actor;
using Akka.Hosting;
using Rub.Actors;
using Rub.Actors.Pipeline;
using Rub.Actors.Robot;

namespace Rub.Host.Runs;

/// <summary>An actor system in this process, for commands that drive robots and then end.</summary>
internal sealed class LocalSystem : IAsyncDisposable
{
    private readonly IHost host;

    private LocalSystem(IHost host) => this.host = host;

    public static async Task<LocalSystem> StartAsync(CancellationToken cancellation)
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton<IHostLifetime, CommandLifetime>();
        builder.Services.AddAkka("rub", akka => akka
            .AddHocon("akka.coordinated-shutdown.run-by-clr-shutdown-hook = off", HoconAddMode.Prepend)
            .WithRubDefaults()
            .ConfigureLoggers(loggers => loggers.ClearLoggers().AddLoggerFactory()));
        var host = builder.Build();
        await host.StartAsync(cancellation);
        return new(host);
    }

    /// <summary>A command waits for each plan, so planning can share the step's thread.</summary>
    public RobotRef AddRobot(RobotState initial) =>
        new(host.Services.GetRequiredService<ActorSystem>(), initial, RubConfig.ComputeDispatcher);

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        host.Dispose();
    }

    /// <summary>Leaves Ctrl-C to the command line.</summary>
    private sealed class CommandLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
