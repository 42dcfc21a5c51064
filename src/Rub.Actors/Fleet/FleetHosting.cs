using System.Diagnostics.Metrics;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Rub.Actors.Storage;

namespace Rub.Actors.Fleet;

internal static class FleetHosting
{
    /// <summary>Adds the actor system, a durable fleet in it, and the <see cref="FleetGateway"/> to that.</summary>
    /// <param name="settings">With the store's plugins, and <see cref="RubConfig.ServiceDefaults"/> beneath.</param>
    public static IServiceCollection AddFleet(this IServiceCollection services, Config settings, Store store) =>
        services
            .AddSingleton(store)
            .AddSingleton<StoreWatch>()
            .AddSingleton<IRequestInterceptor>(provider => provider.GetRequiredService<StoreWatch>())
            .AddHostedService(provider => provider.GetRequiredService<StoreWatch>())
            .AddSingleton(new FleetSettings(settings))
            .AddSingleton<FleetGateway>()
            .AddSingleton(provider =>
                new FleetMetrics(provider.GetRequiredService<IMeterFactory>().Create(FleetMetrics.MeterName)))
            .AddAkka("rub", (akka, provider) => provider.GetServices<Setup>().Append(store.Setup).OfType<Setup>()
                .Aggregate(akka, (builder, setup) => builder.AddSetup(setup))
                .AddHocon(RubConfig.WithThreadCount(settings), HoconAddMode.Replace)
                .AddHocon(RubConfig.Serializers, HoconAddMode.Prepend)
                // The host stops the actors, and only once HTTP has finished the requests in flight.
                .AddHocon("akka.coordinated-shutdown.run-by-clr-shutdown-hook = off", HoconAddMode.Prepend)
                // The settings hold the API key and passwords.
                .AddHocon("akka.log-config-on-start = off", HoconAddMode.Prepend)
                .ConfigureLoggers(loggers =>
                {
                    loggers.LogLevel = Akka.Event.LogLevel.InfoLevel;
                    loggers.ClearLoggers().AddLoggerFactory();
                })
                .WithActors((system, _) =>
                {
                    var gateway = provider.GetRequiredService<FleetGateway>();
                    var region = LocalRegion.Props(
                        gateway,
                        provider.GetRequiredService<FleetSettings>(),
                        provider.GetRequiredService<FleetMetrics>(),
                        store);
                    gateway.Connect(system.ActorOf(region, "fleet"));
                }));
}
