using System.Net;
using Akka.Configuration;
using Microsoft.Extensions.Logging.Console;
using Rub.Actors.Fleet;
using Rub.Actors.Storage;
using Rub.Host.Api.Contracts;
using Rub.Host.Api.Guards;
using Rub.Host.Api.Routes;
using Rub.Host.Settings;

namespace Rub.Host.Api;

/// <summary>
/// Puts the service together. Nothing is read from the working folder or from ASP.NET Core's own variables.
/// </summary>
internal static class Service
{
    /// <param name="beside">
    /// What a node of a cluster, or of ROS, needs beside the fleet: its defaults, and its services.
    /// </param>
    public static WebApplication Build(
        ServeSettings settings, Store store, (Config Defaults, Action<IServiceCollection> Add)? beside = null)
    {
        var builder = WebApplication.CreateEmptyBuilder(
            new() { ContentRootPath = AppContext.BaseDirectory, EnvironmentName = Environments.Production });
        // Only for a certificate: Kestrel__Certificates__Default__Path and the like.
        var environment = new ConfigurationBuilder().AddEnvironmentVariables().Build();
        builder.Configuration.AddInMemoryCollection(environment.GetSection("Kestrel:Certificates").AsEnumerable());
        builder.WebHost.UseKestrel((context, kestrel) =>
        {
            kestrel.Configure(context.Configuration.GetSection("Kestrel"));
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = settings.Number(Setting.MaxBodyBytes);
        }).UseUrls([.. settings.Addresses.SelectMany(address => ListenAddresses.Of(address, Dns.GetHostAddresses))]);
        AddLog(builder.Logging, settings);

        var services = builder.Services;
        services.AddFleet(
            settings.Root.WithFallback(store.Config).WithFallback(beside?.Defaults ?? Config.Empty), store);
        beside?.Add(services);
        services.AddSingleton<Readiness>().AddHostedService(provider => provider.GetRequiredService<Readiness>());
        services.AddHealthChecks().AddCheck<Readiness>("ready");
        services.AddRouting().AddRequestLimits(settings.Number(Setting.MaxConcurrentRequests));
        services.AddPrometheusMetrics();
        services.AddApiDescription();

        var app = builder.Build();
        app.UseProblems();
        app.Use(new AccessGuard(settings).InvokeAsync);
        app.UseRouting();
        app.UseRateLimiter();
        foreach (var route in RobotRoutes.All.Concat(SiteRoutes.All))
            route.MapOn(app);
        app.MapHealthChecks("/health/live", new() { Predicate = _ => false });
        app.MapHealthChecks("/health/ready");
        app.MapPrometheusScrapingEndpoint();
        app.MapOpenApi().WithMetadata(new HttpMethodMetadata(ApiRoute.ReadMethods));
        app.MapDashboard(needsKey: settings.ApiKey is not null);
        return app;
    }

    private static void AddLog(ILoggingBuilder log, ServeSettings settings)
    {
        var level = Enum.Parse<LogLevel>(settings[Setting.LogLevel], ignoreCase: true);
        log.SetMinimumLevel(level)
            .AddFilter("Microsoft", level == LogLevel.Debug ? LogLevel.Information : LogLevel.Warning)
            // A failed start is reported by the command, and a failed probe by its answer.
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.None)
            .AddFilter("Microsoft.Extensions.Diagnostics.HealthChecks", LogLevel.None)
            .AddConsole(console =>
            {
                console.LogToStandardErrorThreshold = LogLevel.Trace;
                console.QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite;
            });
        const string Timestamp = "yyyy-MM-ddTHH:mm:ss.fffZ";
        if (settings[Setting.LogFormat] == "json")
            log.AddJsonConsole(json =>
            {
                json.TimestampFormat = Timestamp;
                json.UseUtcTimestamp = true;
            });
        else
            log.AddSimpleConsole(text =>
            {
                text.TimestampFormat = Timestamp + " ";
                text.UseUtcTimestamp = true;
                text.SingleLine = true;
            });
    }
}
