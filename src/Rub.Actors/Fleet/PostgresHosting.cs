using Microsoft.Extensions.DependencyInjection;
using Rub.Actors.Fleet.Cluster;
using Rub.Actors.Storage.Postgres;

namespace Rub.Actors.Fleet;

/// <summary>What follows <see cref="FleetHosting.AddFleet"/> for a fleet on PostgreSQL.</summary>
internal static class PostgresHosting
{
    public static IServiceCollection AddPostgres(this IServiceCollection services, PostgresStore store) =>
        services.AddSingleton(store).AddSingleton<IFleetStage, PostgresStage>().AddHostedService<PostgresWatch>();

    /// <summary>The fleet's settings must include <see cref="ClusterSettings.Config"/>.</summary>
    public static IServiceCollection AddCluster(this IServiceCollection services, ClusterSettings settings)
    {
        if (settings.Tls is { } tls)
            services.AddSingleton(tls);
        return services
            .AddSingleton(settings)
            .AddSingleton<NodeStatus>()
            .AddSingleton<ShardRoute>()
            .AddSingleton<IFleetStage>(provider => provider.GetRequiredService<ShardRoute>())
            .AddHostedService<ClusterNode>();
    }
}
