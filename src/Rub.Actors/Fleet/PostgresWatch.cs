using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Rub.Actors.Storage.Postgres;

namespace Rub.Actors.Fleet;

/// <summary>Logs the database's outages, and has the catalog read again whenever an import may have added to it.</summary>
internal sealed partial class PostgresWatch(PostgresStore store, FleetGateway gateway, ILogger<PostgresWatch> logger)
    : IHostedService
{
    public Task StartAsync(CancellationToken cancellationToken)
    {
        store.Lease.Lost += LogLost;
        store.Lease.Regained += OnRegained;
        store.Lease.Imported += ReloadCatalog;
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken)
    {
        store.Lease.Lost -= LogLost;
        store.Lease.Regained -= OnRegained;
        store.Lease.Imported -= ReloadCatalog;
        return Task.CompletedTask;
    }

    private void OnRegained(string[] holders)
    {
        LogRegained();
        ReloadCatalog();
    }

    private void ReloadCatalog() => _ = gateway.SendAsync(new() { Reload = new() });

    [LoggerMessage(LogLevel.Error, "The database cannot be reached, so steps get 503 until it is back. {Cause}")]
    private partial void LogLost(string cause);

    [LoggerMessage(LogLevel.Information, "The database is back")]
    private partial void LogRegained();
}
