using System.Diagnostics.Metrics;
using OpenTelemetry.Metrics;
using Rub.Actors.Fleet;

namespace Rub.Host.Api;

/// <summary>What <c>/metrics</c> shows.</summary>
internal static class MetricsSetup
{
    public static void AddPrometheusMetrics(this IServiceCollection services)
    {
        services.AddOpenTelemetry().WithMetrics(metrics => metrics
            .AddMeter(FleetMetrics.MeterName, "Microsoft.AspNetCore.Hosting", "System.Runtime")
            .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0));
        services.ConfigureOpenTelemetryMeterProvider(
            (provider, metrics) => DropOtherHosts(metrics, provider.GetRequiredService<IMeterFactory>()));
    }

    /// <summary>OpenTelemetry merges a process's meters by name, and silences them all when one is disposed.</summary>
    private static void DropOtherHosts(MeterProviderBuilder metrics, IMeterFactory own) => metrics.AddView(
        instrument =>
            instrument.Meter.Scope is IMeterFactory owner && owner != own ? MetricStreamConfiguration.Drop : null);
}
