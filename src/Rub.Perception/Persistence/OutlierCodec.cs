using Rub.Math.Geometry;
using Rub.Math.Reuse.Outliers;

namespace Rub.Perception.Persistence;

internal static class OutlierCodec
{
    /// <returns>Null for a change in which no factor was gated.</returns>
    public static StoredRuling? Encode(this InlierDecision decision, GraphEncoder graph) =>
        decision == InlierDecision.None ? null : new()
        {
            Refused = { decision.RejectedOnArrival },
            Dismissed = { decision.RejectedLater.Select(graph.Encode) },
            Reinstated = { decision.AcceptedLater.Select(graph.Encode) },
            Bold = { decision.Unconfirmed.Select(graph.Encode) },
            Confirmed = { decision.Confirmed.Select(graph.Encode) },
            Gates = decision.Gates is { } gates ? Encode(gates) : null,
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

    /// <returns>Null if nothing has ever been gated.</returns>
    public static StoredDocket? Encode(this OutlierState outliers)
    {
        if (outliers == OutlierState.Empty)
            return null;
        var graph = new GraphEncoder();
        foreach (var (number, factor) in outliers.Rejected)
            graph.Add(factor).Number = number;
        return new()
        {
            Rejected = graph.Graph,
            Unconfirmed = { outliers.Unconfirmed.Select(graph.Encode) },
            Gates = Encode(outliers.Gates),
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
