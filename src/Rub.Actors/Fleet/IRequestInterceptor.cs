using Rub.Actors.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Stands between the gateway and this process's robots, and may refuse a request or take it elsewhere.
/// </summary>
internal interface IRequestInterceptor
{
    /// <summary>Why the service is not ready; null if this interceptor knows no reason.</summary>
    string? NotReadyReason { get; }

    /// <returns>Null to pass the request on.</returns>
    Task<Reply>? Intercept(Request request, CancellationToken cancellation);
}
