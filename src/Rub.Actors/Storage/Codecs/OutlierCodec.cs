using Rub.Math.Geometry;
using Rub.Math.Reuse.Outliers;

namespace Rub.Actors.Storage.Codecs;

internal static class OutlierCodec
{
    /// <returns>Null for a change that nothing was judged in.</returns>
    public static StoredRuling? Encode(this InlierDecision ruling, GraphEncoder graph) =>
        ruling == InlierDecision.None ? null : new()
        {
            Refused = { ruling.RejectedOnArrival },
            Dismissed = { ruling.RejectedLater.Select(graph.Encode) },
            Reinstated = { ruling.AcceptedLater.Select(graph.Encode) },
            Bold = { ruling.Unconfirmed.Select(graph.Encode) },
            Confirmed = { ruling.Confirmed.Select(graph.Encode) },
            Gates = ruling.Gates is { } gates ? Encode(gates) : null,
        };

    public static InlierDecision Decode(this StoredRuling stored, GraphDecoder graph) => new()
    {
        RejectedOnArrival = [.. stored.Refused],
        RejectedLater = [.. stored.Dismissed.Select(graph.Decode)],
        AcceptedLater = [.. stored.Reinstated.Select(graph.Decode)],
        Unconfirmed = [.. stored.Bold.Select(graph.Decode)],
        Confirmed = [.. stored.Confirmed.Select(graph.Decode)],
        Gates = stored.Gates is { } gates ? Decode(gates) : null,
    };

    /// <returns>Null if nothing has ever been judged.</returns>
    public static StoredDocket? Encode(this OutlierState docket)
    {
        if (docket == OutlierState.Empty)
            return null;
        var graph = new GraphEncoder();
        foreach (var (number, factor) in docket.Rejected)
            graph.Add(factor).Number = number;
        return new()
        {
            Rejected = graph.Graph,
            Unconfirmed = { docket.Unconfirmed.Select(graph.Encode) },
            Gates = Encode(docket.Gates),
        };
    }

    public static OutlierState Decode(this StoredDocket? stored, Space space)
    {
        if (stored is null)
            return OutlierState.Empty;
        var graph = new GraphDecoder(stored.Rejected, space);
        return new()
        {
            Rejected = stored.Rejected.Factors.Select(factor => factor.Number).Zip(graph.Factors(), KeyValuePair.Create)
                .ToImmutableSortedDictionary(),
            Unconfirmed = [.. stored.Unconfirmed.Select(graph.Decode)],
            Gates = Decode(stored.Gates),
        };
    }

    private static StoredGates Encode(AdaptiveGates gates) =>
        new() { Scales = { gates.Scales }, Truths = gates.InlierCount, Lies = gates.OutlierCount };

    private static AdaptiveGates Decode(StoredGates stored) => new([.. stored.Scales], stored.Truths, stored.Lies);
}
