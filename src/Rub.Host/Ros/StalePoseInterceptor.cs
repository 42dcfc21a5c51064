using Rub.Actors.Fleet;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

/// <summary>While the node has no scans, its robot is lost for the service's routes too, and gets no plan.</summary>
/// <param name="services">For the gateway, which is made after its interceptors.</param>
internal sealed class StalePoseInterceptor(
    NodeSettings settings, LocalizationMonitor localization, IServiceProvider services) : IRequestInterceptor
{
    public string? NotReadyReason => null;

    public Task<Reply>? Intercept(Request request, CancellationToken cancellation)
    {
        if (request.Robot != settings.Robot || localization.StaleCause is not { } cause)
            return null;
        if (request.Plan is not null)
            return Task.FromResult(Problem.Of(RefusalCode.Lost, $"the robot is lost: {cause}").ToReply());
        return request.Status is null ? null : StatusAsync(request, cancellation);
    }

    private async Task<Reply> StatusAsync(Request request, CancellationToken cancellation)
    {
        var reply = (await services.GetRequiredService<FleetGateway>().RouteAsync(request, cancellation)).Clone();
        reply.Status?.Lost = true;
        return reply;
    }
}
