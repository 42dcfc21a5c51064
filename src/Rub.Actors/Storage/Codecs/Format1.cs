using Google.Protobuf;
using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Perception.Persistence;

namespace Rub.Actors.Storage.Codecs;

/// <summary>Format 1 knows a factor only by its content.</summary>
internal static class Format1
{
    private static readonly Comparer<byte[]> ByBytes =
        Comparer<byte[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    /// <summary>
    /// Gives the factors the ids that later records name them by. A snapshot and the journal have them in different
    /// orders, and must agree, so they are numbered in the order of their content. That order must never change.
    /// </summary>
    public static SlamState Numbered(SlamState state, SlamOptions options)
    {
        Factor[] factors = [.. state.Belief.Factors.OrderBy(ContentOf, ByBytes)];
        return SlamState.Restore(options, [.. state.Belief.Variables], factors);
    }

    /// <summary>The ids of the factors that a step gives copies of.</summary>
    /// <exception cref="InvalidDataException">The belief has no such factor.</exception>
    public static ImmutableArray<FactorId> IdsOf(StoredGraph copies, SlamState state)
    {
        List<FactorId> found = [];
        foreach (var copy in new GraphDecoder(copies, state.Space).Factors())
        {
            var content = ContentOf(copy);
            var key = copy.Keys[^1];
            var candidates = state.Belief.Contains(key) ? state.Belief.LinearFactorsOn(key) : [];
            var original = candidates.FirstOrDefault(held =>
                held.Keys[0] == copy.Keys[0]
                && !found.Contains(held.Id)
                && ContentOf(held.Source).SequenceEqual(content));
            if (original is null)
                throw new InvalidDataException($"the journal retracts a factor on {copy.Keys[0]} that it never added");
            found.Add(original.Id);
        }
        return [.. found];
    }

    private static byte[] ContentOf(Factor factor) => GraphEncoder.Encode([factor]).ToByteArray();
}
