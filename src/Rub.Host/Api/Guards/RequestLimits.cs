using System.Threading.RateLimiting;
using Rub.Actors.Wire;
using Rub.Host.Api.Routes;
using Route = Rub.Host.Api.Routes.Route;

namespace Rub.Host.Api.Guards;

internal static class RequestLimits
{
    /// <summary>Writes, reads and subscriptions are counted apart, so that neither of the others can crowd out steps.</summary>
    public static IServiceCollection AddRequestLimits(this IServiceCollection services, int most) =>
        services.AddRateLimiter(limits =>
    {
        limits.GlobalLimiter = PartitionedRateLimiter.Create<HttpContext, string>(context => KindOf(context) is { } kind
            ? RateLimitPartition.GetConcurrencyLimiter(kind, _ => new() { PermitLimit = most })
            : RateLimitPartition.GetNoLimiter(""));
        limits.OnRejected = (rejected, _) =>
            new(ProblemResponses.WriteAsync(
                rejected.HttpContext, Problem.TooMany($"{most} {KindOf(rejected.HttpContext)} are under way already")));
    });

    private static string? KindOf(HttpContext context) => context.GetEndpoint()?.Metadata.GetMetadata<Route>() switch
    {
        null => null,
        { ContentType: EventStream.ContentType } => "subscriptions",
        { Method: "GET" } => "reads",
        _ => "writes",
    };
}
