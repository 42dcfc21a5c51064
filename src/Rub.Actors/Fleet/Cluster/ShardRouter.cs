using Akka.Actor;
using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>
/// Takes each request to the node that has its entity, and sends it again if it may have been lost on the way.
/// Heartbeats share the connection, so a large request goes piece by piece.
/// <see cref="RequestDeduplicator"/> is the other end.
/// </summary>
internal sealed class ShardRouter(ClusterSettings cluster, FleetSettings fleet, NodeStatus status)
    : IRequestInterceptor, IDisposable
{
    private const int PieceBytes = 64 * 1024, PiecesAtOnce = 16;

    private readonly TimeSpan resendAfter = cluster.ResendAfter, resendSlowAfter = cluster.ResendSlowAfter;
    private readonly SemaphoreSlim pieceSlots = new(PiecesAtOnce);

    /// <summary>Set before the node is marked as up.</summary>
    public IActorRef Region { get; set; } = ActorRefs.Nobody;

    public string? NotReadyReason => status.NotReadyReason;

    public Task<Reply>? Intercept(Request request, CancellationToken cancellation)
    {
        // Toy robots warm this node up, so they stay here.
        if (Request.IsWarmUp(request.Robot))
            return null;
        if (NotReadyReason is { } cause)
            return Task.FromResult(Problem.Unavailable(RefusalCode.NodeUnavailable, cause).ToReply());
        return SendAsync(request, cancellation);
    }

    public void Dispose() => pieceSlots.Dispose();

    private async Task<Reply> SendAsync(Request request, CancellationToken cancellation)
    {
        request.Token = (ulong)Random.Shared.NextInt64(1, long.MaxValue);
        var interval = ResendIntervalOf(request);
        if (request.EntityId == Request.CatalogId || request.CalculateSize() <= PieceBytes)
            return await AskAsync(request, interval, cancellation);

        var bytes = request.ToByteArray();
        for (var offset = 0; offset < bytes.Length; offset += PieceBytes)
        {
            var content = UnsafeByteOperations.UnsafeWrap(
                bytes.AsMemory(offset, int.Min(PieceBytes, bytes.Length - offset)));
            var piece = new Piece { Offset = offset, WholeLength = bytes.Length, Content = content };
            var part = Envelope(request);
            part.Piece = piece;
            var reply = await SendPieceAsync(part, cancellation);
            if (reply.Problem is not null)
                return reply;
        }
        var join = Envelope(request);
        join.JoinPieces = new();
        return await AskAsync(join, interval, cancellation);
    }

    private static Request Envelope(Request request) =>
        new() { Robot = request.Robot, Site = request.Site, Token = request.Token };

    /// <returns>Null for a request that is sent only once.</returns>
    private TimeSpan? ResendIntervalOf(Request request) => request switch
    {
        // A late copy of one of these could undo what its caller did next.
        { Create: not null } or { Delete: not null } or { Register: not null } or { Unregister: not null } => null,
        { Found: not null } or { Place: not null } or { Zone: not null } or { TakeBack: not null } => null,
        { OpensDocument: true } or { Events: not null } or { ReadSite.MayTakeLong: true } => resendSlowAfter,
        _ => resendAfter,
    };

    private async Task<Reply> SendPieceAsync(Request piece, CancellationToken cancellation)
    {
        await pieceSlots.WaitAsync(cancellation);
        var answer = AskAsync(piece, resendAfter, cancellation);
        // Pieces for a node that has failed must not keep the others waiting.
        await ((Task)answer).WaitAsync(resendAfter, CancellationToken.None)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        pieceSlots.Release();
        return await answer;
    }

    /// <param name="interval">Between copies; null to send it once.</param>
    private async Task<Reply> AskAsync(Request request, TimeSpan? interval, CancellationToken cancellation)
    {
        var timeout = interval is null && resendSlowAfter < fleet.RequestTimeout
            ? resendSlowAfter
            : EventSubscribers.TimeoutOf(request, fleet);
        var replyTo = ActorRefs.NoSender;
        var wasResent = false;
        var answer = Region.Ask<Reply>(promise =>
        {
            replyTo = promise;
            return request;
        }, timeout, cancellation);
        await using (interval is { } every ? new Timer(_ => Resend(), null, every, every) : null)
            await Task.WhenAny(answer, status.Evicted);
        if (!answer.IsCompleted || answer.Exception?.InnerException is AskTimeoutException)
            return NotReadyReason is { } cause
                ? Problem.Unavailable(RefusalCode.NodeUnavailable, cause).ToReply()
                : Problem.Timeout(timeout).ToReply();
        var reply = await answer;
        // An earlier copy may have been applied by a node that then failed,
        // and a 429 would say that nothing has changed.
        return wasResent && reply.Problem is { Fault: Fault.TooMany } busy
            ? Problem.Unavailable(RefusalCode.Busy, busy.Detail).ToReply()
            : reply;

        void Resend()
        {
            if (NotReadyReason is not null)
                return;
            wasResent = true;
            Region.Tell(request, replyTo);
        }
    }
}
