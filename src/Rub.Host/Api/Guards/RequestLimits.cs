using System.Threading.RateLimiting;
using Rub.Host.Api.Contracts;
using Rub.Host.Api.Routes;

namespace Rub.Host.Api.Guards;

internal static class RequestLimits
{
    /// <summary>
    /// Writes, reads and subscriptions are counted apart, so that neither of the others can crowd out steps.
    /// </summary>
    public static IServiceCollection AddRequestLimits(this IServiceCollection services, int most) =>
        services.AddRateLimiter(limits =>
    {
        limits.GlobalLimiter = PartitionedRateLimiter.Create<HttpContext, string>(context => KindOf(context) is { } kind
            ? RateLimitPartition.GetConcurrencyLimiter(kind, _ => new() { PermitLimit = most })
            : RateLimitPartition.GetNoLimiter(""));
        limits.OnRejected = (rejected, _) =>
            new(ProblemResponses.WriteAsync(
                rejected.HttpContext,
                new(
                    StatusCodes.Status429TooManyRequests,
                    $"{most} {KindOf(rejected.HttpContext)} are under way already")));
    });

    private static string? KindOf(HttpContext context) => context.GetEndpoint()?.Metadata.GetMetadata<ApiRoute>() switch
    {
        null => null,
        { ContentType: EventStream.ContentType } => "subscriptions",
        { Method: "GET" } => "reads",
        _ => "writes",
    };
}
