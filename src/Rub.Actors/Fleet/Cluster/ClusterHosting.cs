using Microsoft.Extensions.DependencyInjection;
using Rub.Actors.Storage.Postgres;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>What follows <see cref="FleetHosting.AddFleet"/> for a node of a cluster.</summary>
internal static class ClusterHosting
{
    /// <summary>The fleet's settings must include <see cref="ClusterSettings.Config"/>.</summary>
    public static IServiceCollection AddCluster(
        this IServiceCollection services, ClusterSettings settings, PostgresStore store)
    {
        if (settings.Tls is { } tls)
            services.AddSingleton(tls);
        return services
            .AddSingleton(settings)
            .AddSingleton(store)
            .AddSingleton<NodeStatus>()
            .AddSingleton<ShardRouter>()
            .AddSingleton<IRequestInterceptor>(provider => provider.GetRequiredService<ShardRouter>())
            .AddHostedService<ClusterNode>();
    }
}
