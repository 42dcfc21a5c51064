using Rub.Perception.Wire;

namespace Rub.Host.Api.Client;

/// <summary>One robot of a running service.</summary>
internal sealed class RobotClient(HttpClient http, string id) : EntityClient(http, "robots", id)
{
    public Task<StepAnswer> CreateAsync(CreateBody body, CancellationToken cancellation) =>
        SendAsync<StepAnswer>(HttpMethod.Put, "", body, cancellation);

    public Task<StepAnswer> StepAsync(int number, StepBody body, CancellationToken cancellation) =>
        SendAsync<StepAnswer>(HttpMethod.Put, $"/steps/{number}", body, cancellation);

    public Task<IntentAnswer> IntendAsync(IntentBody body, CancellationToken cancellation) =>
        SendAsync<IntentAnswer>(HttpMethod.Post, "/intent", body, cancellation);

    public Task<PlanAnswer> PlanAsync(PlanBody body, CancellationToken cancellation) =>
        SendAsync<PlanAnswer>(HttpMethod.Post, "/plan", body, cancellation);

    public Task<StatusAnswer> StatusAsync(CancellationToken cancellation) =>
        SendAsync<StatusAnswer>(HttpMethod.Get, "", null, cancellation);

    public Task<MapAnswer> MapAsync(CancellationToken cancellation) =>
        SendAsync<MapAnswer>(HttpMethod.Get, "/map", null, cancellation);

    public Task<RejectedAnswer> RejectedAsync(CancellationToken cancellation) =>
        SendAsync<RejectedAnswer>(HttpMethod.Get, "/rejected", null, cancellation);
}
