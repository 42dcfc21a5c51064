using System.Diagnostics;
using Akka.Actor;
using Rub.Actors.Wire;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// Undoes, for one entity, what a cluster's router does to requests: it joins the pieces of a large one, and lets only
/// one copy of a change or a plan through. Otherwise one copy could be refused and another applied.
/// </summary>
internal sealed class RequestDeduplicator
{
    private const int RememberedRefusals = 1024;

    private static readonly TimeSpan PieceTimeout = TimeSpan.FromSeconds(15);

    private readonly Dictionary<ulong, PartialRequest> partial = [];
    private readonly HashSet<ulong> unanswered = [];
    private readonly OrderedDictionary<ulong, Reply> refused = [];

    public bool AwaitsPieces => partial.Count > 0;

    private static Reply PiecesLost =>
        Problem.Unavailable(RefusalCode.Reloading, "its robot or site moved while the request was sent").ToReply();

    /// <returns>Null if nothing is left to do.</returns>
    public PendingRequest? Accept(Request request, IActorRef replyTo)
    {
        var token = request.Token;
        if (token == 0 || request.IsRead)
            return new(request, replyTo);
        if (unanswered.Contains(token))
            return null;
        if (refused.TryGetValue(token, out var refusal))
            replyTo.Tell(refusal);
        else if (request.Piece is { } piece)
            replyTo.Tell(Add(token, piece));
        else if (Whole(request) is not { } whole)
            replyTo.Tell(PiecesLost);
        else
        {
            unanswered.Add(token);
            return new(whole, replyTo, reply => OnAnswered(token, reply));
        }
        return null;
    }

    public void DropAbandonedPieces()
    {
        var abandoned = partial.Where(entry => Stopwatch.GetElapsedTime(entry.Value.Touched) > PieceTimeout);
        foreach (var (token, _) in abandoned.ToList())
            partial.Remove(token);
    }

    private Reply Add(ulong token, Piece piece)
    {
        // Each piece is sent only once the one before has arrived, so whoever has the first has had them all.
        if (partial.GetValueOrDefault(token)?.Bytes is not { } bytes)
        {
            if (piece.Offset > 0)
                return PiecesLost;
            bytes = new byte[piece.WholeLength];
        }
        piece.Content.CopyTo(bytes, piece.Offset);
        partial[token] = new(bytes, Stopwatch.GetTimestamp(), piece.Offset + piece.Content.Length);
        return new() { Done = new() };
    }

    /// <returns>Null if some of its pieces are missing.</returns>
    private Request? Whole(Request request)
    {
        if (request.JoinPieces is null)
            return request;
        if (!partial.Remove(request.Token, out var pieces) || pieces.Filled != pieces.Bytes.Length)
            return null;
        return Request.Parser.ParseFrom(pieces.Bytes);
    }

    private void OnAnswered(ulong token, Reply reply)
    {
        unanswered.Remove(token);
        if (reply.Problem is null)
            return;
        refused[token] = reply;
        if (refused.Count > RememberedRefusals)
            refused.RemoveAt(0);
    }

    private sealed record PartialRequest(byte[] Bytes, long Touched, int Filled);
}
