using System.Diagnostics.Metrics;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Rub.Actors.Fleet.Sites;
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
            .AddSingleton<ISiteConnection, FleetSiteConnection>()
            .AddSingleton(provider =>
                new FleetMetrics(provider.GetRequiredService<IMeterFactory>().Create(FleetMetrics.MeterName)))
            .AddAkka("rub", (akka, provider) => ConfigureAkka(akka, provider, settings, store));

    private static void ConfigureAkka(
        AkkaConfigurationBuilder akka, IServiceProvider provider, Config settings, Store store)
    {
        foreach (var setup in provider.GetServices<Setup>().Append(store.Setup).OfType<Setup>())
            akka.AddSetup(setup);
        akka.AddHocon(RubConfig.Resolve(settings), HoconAddMode.Replace);
        akka.AddHocon(RubConfig.Serializers, HoconAddMode.Prepend);
        // The host stops the actors, and only once HTTP has finished the requests in flight.
        akka.AddHocon("akka.coordinated-shutdown.run-by-clr-shutdown-hook = off", HoconAddMode.Prepend);
        // The settings hold the API key and passwords.
        akka.AddHocon("akka.log-config-on-start = off", HoconAddMode.Prepend);
        akka.AddHocon(ShutdownLogger.Hocon, HoconAddMode.Prepend);
        akka.ConfigureLoggers(loggers =>
        {
            loggers.LogLevel = Akka.Event.LogLevel.InfoLevel;
            loggers.ClearLoggers().AddLoggerFactory();
        });
        akka.WithActors((system, _) =>
        {
            ((ShutdownLogger)system.Settings.StdoutLogger).Target = provider.GetRequiredService<ILogger<ActorSystem>>();
            StartRegion(system, provider, store);
        });
    }

    private static void StartRegion(ActorSystem system, IServiceProvider provider, Store store)
    {
        var gateway = provider.GetRequiredService<FleetGateway>();
        var settings = provider.GetRequiredService<FleetSettings>();
        var metrics = provider.GetRequiredService<FleetMetrics>();
        var sites = provider.GetRequiredService<ISiteConnection>();
        gateway.Connect(system.ActorOf(LocalRegion.Props(gateway, settings, metrics, store, sites), "fleet"));
    }
}
