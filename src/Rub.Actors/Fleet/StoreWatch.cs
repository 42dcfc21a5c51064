using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Rub.Actors.Storage;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Logs the store's outages, and refuses at once what they forbid, so that robots stay in memory and can still be read.
/// </summary>
internal sealed partial class StoreWatch(Store store, ILogger<StoreWatch> logger)
    : BackgroundService, IRequestInterceptor
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    public string? NotReadyReason => store.Outage?.Cause;

    public Task<Reply>? Intercept(Request request, CancellationToken cancellation) =>
        store.RefusalOf(request) is { } problem ? Task.FromResult(problem.ToReply()) : null;

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        LogStore(store);
        string? logged = null;
        var term = store.Term;
        using var timer = new PeriodicTimer(PollInterval);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            var outage = store.Outage;
            var now = store.Term;
            if (outage is not null && outage.Cause != logged)
                LogOutage(outage.Cause, outage.Detail);
            else if (outage is null && now != term)
                LogRegained();
            else if (outage is null && logged is not null)
                LogBack();
            logged = outage?.Cause;
            term = now;
        }
    }

    [LoggerMessage(LogLevel.Information, "The store is {Store}")]
    private partial void LogStore(Store store);

    [LoggerMessage(LogLevel.Error, "Steps get 503 for now, because {Cause}. {Detail}")]
    private partial void LogOutage(string cause, string detail);

    [LoggerMessage(
        LogLevel.Information,
        "The database is back. Robots are loaded again, since another process may have written to it")]
    private partial void LogRegained();

    [LoggerMessage(LogLevel.Information, "The store takes steps again")]
    private partial void LogBack();
}
