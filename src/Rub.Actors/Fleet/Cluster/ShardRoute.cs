using Akka.Actor;
using Rub.Actors.Wire;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>Takes each request to the node that has its entity, and sends it again if it may have been lost on the way.</summary>
internal sealed class ShardRoute(ClusterSettings cluster, FleetSettings fleet, NodeStatus status) : IFleetStage
{
    private readonly TimeSpan soon = cluster.ResendAfter, late = cluster.ResendSlowAfter;

    /// <summary>Set before the node is admitted.</summary>
    public IActorRef Region { get; set; } = ActorRefs.Nobody;

    public string? Obstacle => status.Obstacle;

    public Task<Reply>? Intercept(Request request, CancellationToken cancellation)
    {
        // Toy robots warm this node up, so they stay here.
        if (Request.IsWarmUp(request.Robot))
            return null;
        return Obstacle is { } cause ? Task.FromResult(Problem.Unavailable(cause).ToReply()) : AskAsync(request, cancellation);
    }

    private async Task<Reply> AskAsync(Request request, CancellationToken cancellation)
    {
        // A late copy of one of these could undo what its caller did next.
        var once = request is not { Create: null, Delete: null, Register: null, Unregister: null };
        var timeout = once && late < fleet.RequestTimeout ? late : fleet.RequestTimeout;
        var interval = request is { Plan: null, Map: null, Events: null } ? soon : late;
        var replyTo = ActorRefs.NoSender;
        var answer = Region.Ask<Reply>(promise =>
        {
            replyTo = promise;
            return request;
        }, timeout, cancellation);
        using var resending = once ? null : new Timer(_ => Resend(), null, interval, interval);
        await Task.WhenAny(answer, status.Expelled);
        return answer.IsCompleted && answer.Exception?.InnerException is not AskTimeoutException
            ? await answer
            : Problem.Unavailable(Obstacle ?? $"there was no answer within {timeout.TotalSeconds} s").ToReply();

        void Resend()
        {
            if (Obstacle is null)
                Region.Tell(request, replyTo);
        }
    }
}
