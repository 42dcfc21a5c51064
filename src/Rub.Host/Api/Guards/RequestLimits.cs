using System.Threading.RateLimiting;
using Rub.Host.Api.Contracts;
using Rub.Host.Api.Routes;

namespace Rub.Host.Api.Guards;

internal static class RequestLimits
{
    /// <summary>
    /// Writes, reads and subscriptions are counted apart, so that neither of the others can crowd out steps.
    /// </summary>
    public static IServiceCollection AddRequestLimits(this IServiceCollection services, int max) =>
        services.AddRateLimiter(limits =>
        {
            limits.GlobalLimiter =
                PartitionedRateLimiter.Create<HttpContext, string>(context => PartitionOf(context, max));
            limits.OnRejected = (rejected, _) => new(RefuseAsync(rejected.HttpContext, max));
        });

    private static RateLimitPartition<string> PartitionOf(HttpContext context, int max) => KindOf(context) is { } kind
        ? RateLimitPartition.GetConcurrencyLimiter(kind, _ => new() { PermitLimit = max })
        : RateLimitPartition.GetNoLimiter("");

    private static Task RefuseAsync(HttpContext context, int max) => ProblemResponses.WriteAsync(
        context, HttpProblem.Of(HttpRefusalCode.TooManyRequests, $"{max} {KindOf(context)} are under way already"));

    private static string? KindOf(HttpContext context) => context.GetEndpoint()?.Metadata.GetMetadata<ApiRoute>() switch
    {
        null => null,
        { IsSubscription: true } => "subscriptions",
        { Method: "GET" } => "reads",
        _ => "writes",
    };
}
