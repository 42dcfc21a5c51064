using Microsoft.Extensions.Diagnostics.HealthChecks;
using Rub.Actors.Fleet;
using Rub.Actors.Protocol;
using Rub.Host.Http.Json;

namespace Rub.Host.Http;

/// <summary>Warms the service up. It is ready from then until it is told to stop, whenever its catalog answers.</summary>
internal sealed partial class Readiness(FleetGateway gateway, IHostApplicationLifetime lifetime, ILogger<Readiness> logger)
    : BackgroundService, IHealthCheck
{
    private static readonly TimeSpan BetweenAttempts = TimeSpan.FromSeconds(2);

    private volatile bool warm;

    public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        if (!warm || lifetime.ApplicationStopping.IsCancellationRequested)
            return HealthCheckResult.Unhealthy(warm ? "stopping" : "warming up");
        var reply = await gateway.SendAsync(new() { List = new() }, cancellationToken);
        return reply.Problem is { } problem ? HealthCheckResult.Unhealthy(problem.Detail) : HealthCheckResult.Healthy();
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        var sample = new StepBody { Motion = new() { Delta = Vector.Of([0.5]) }, Observations = { new ObservationBody { Type = "", From = 0 } } };
        BodyReader.Read<StepBody>(BodyWriter.Write(sample));
        BodyWriter.Write(new StepAnswer { Update = new() });
        while (!warm)
            try
            {
                await FleetWarmUp.RunAsync(gateway, "", stoppingToken);
                warm = true;
            }
            catch (ProblemException failure)
            {
                LogNotReady(failure.Message);
                await Task.Delay(BetweenAttempts, stoppingToken);
            }
        LogReady();
    }

    [LoggerMessage(LogLevel.Information, "Ready")]
    private partial void LogReady();

    [LoggerMessage(LogLevel.Warning, "Not ready: {Cause}")]
    private partial void LogNotReady(string cause);
}
