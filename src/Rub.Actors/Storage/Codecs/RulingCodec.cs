using Rub.Math.Geometry;
using Rub.Math.Reuse.Judging;

namespace Rub.Actors.Storage.Codecs;

internal static class RulingCodec
{
    /// <returns>Null for a change that nothing was judged in.</returns>
    public static StoredRuling? Encode(this Ruling ruling, GraphEncoder graph) => ruling == Ruling.None ? null : new()
    {
        Refused = { ruling.Refused },
        Dismissed = { ruling.Dismissed.Select(graph.Encode) },
        Reinstated = { ruling.Reinstated.Select(graph.Encode) },
        Bold = { ruling.Bold.Select(graph.Encode) },
        Confirmed = { ruling.Confirmed.Select(graph.Encode) },
        Gates = ruling.Gates is { } gates ? Encode(gates) : null,
    };

    public static Ruling Decode(this StoredRuling stored, GraphDecoder graph) => new()
    {
        Refused = [.. stored.Refused],
        Dismissed = [.. stored.Dismissed.Select(graph.Decode)],
        Reinstated = [.. stored.Reinstated.Select(graph.Decode)],
        Bold = [.. stored.Bold.Select(graph.Decode)],
        Confirmed = [.. stored.Confirmed.Select(graph.Decode)],
        Gates = stored.Gates is { } gates ? Decode(gates) : null,
    };

    /// <returns>Null if nothing has ever been judged.</returns>
    public static StoredDocket? Encode(this Docket docket)
    {
        if (docket == Docket.Empty)
            return null;
        var graph = new GraphEncoder();
        foreach (var (number, factor) in docket.Rejected)
            graph.Add(factor).Number = number;
        return new() { Rejected = graph.Graph, Unconfirmed = { docket.Unconfirmed.Select(graph.Encode) }, Gates = Encode(docket.Gates) };
    }

    public static Docket Decode(this StoredDocket? stored, Space space)
    {
        if (stored is null)
            return Docket.Empty;
        var graph = new GraphDecoder(stored.Rejected, space);
        return new()
        {
            Rejected = stored.Rejected.Factors.Select(factor => factor.Number).Zip(graph.Factors(), KeyValuePair.Create)
                .ToImmutableSortedDictionary(),
            Unconfirmed = [.. stored.Unconfirmed.Select(graph.Decode)],
            Gates = Decode(stored.Gates),
        };
    }

    private static StoredGates Encode(Gates gates) => new() { Scales = { gates.Scales }, Truths = gates.Truths, Lies = gates.Lies };

    private static Gates Decode(StoredGates stored) => new([.. stored.Scales], stored.Truths, stored.Lies);
}
