using Microsoft.Extensions.Diagnostics.HealthChecks;
using Rub.Actors;
using Rub.Actors.Fleet;
using Rub.Host.Api.Contracts;
using Rub.Perception.Wire;

namespace Rub.Host.Api;

/// <summary>
/// Warms the service up. It is ready from then until it is told to stop, whenever its catalog answers.
/// </summary>
internal sealed partial class Readiness(
    FleetGateway gateway,
    FleetSettings settings,
    FleetMetrics metrics,
    IHostApplicationLifetime lifetime,
    ILogger<Readiness> logger)
    : BackgroundService, IHealthCheck
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(2);

    private bool IsWarm => gateway.WarmedUp.Task.IsCompleted;

    private string? NotReadyReason => gateway.Interceptors
        .Select(interceptor => interceptor.NotReadyReason)
        .FirstOrDefault(cause => cause is not null);

    public async Task<HealthCheckResult> CheckHealthAsync(
        HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        if (!IsWarm || lifetime.ApplicationStopping.IsCancellationRequested)
            return HealthCheckResult.Unhealthy(IsWarm ? "stopping" : "warming up");
        if (NotReadyReason is { } reason)
            return HealthCheckResult.Unhealthy(reason);
        // The catalog may be on a node that has just failed, which must not make every other node unready.
        if (settings.Node.Length > 0)
            return HealthCheckResult.Healthy();
        var reply = await gateway.SendAsync(new() { List = new() }, cancellationToken);
        return reply.Problem is { } problem ? HealthCheckResult.Unhealthy(problem.Detail) : HealthCheckResult.Healthy();
    }

    public override Task StartAsync(CancellationToken cancellationToken)
    {
        metrics.Start();
        return base.StartAsync(cancellationToken);
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        var sample = new StepBody
        {
            Motion = new() { Delta = Vector.Of([0.5]) },
            Observations = { new ObservationBody { Type = "", From = 0 } },
        };
        ApiJson.Read<StepBody>(ApiJson.Write(sample));
        ApiJson.Write(new StepAnswer { Update = new() });
        while (!IsWarm)
            try
            {
                await FleetWarmUp.RunAsync(gateway, settings.Node, stoppingToken);
                gateway.WarmedUp.SetResult();
            }
            catch (ProblemException failure)
            {
                LogNotReady(failure.Message);
                await Task.Delay(RetryDelay, stoppingToken);
            }
        while (NotReadyReason is not null)
            await Task.Delay(RetryDelay / 20, stoppingToken);
        LogReady();
    }

    [LoggerMessage(LogLevel.Information, "Ready")]
    private partial void LogReady();

    [LoggerMessage(LogLevel.Warning, "Not ready: {Cause}")]
    private partial void LogNotReady(string cause);
}
