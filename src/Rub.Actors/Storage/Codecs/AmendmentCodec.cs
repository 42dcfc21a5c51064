using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Math.Reuse.Outliers;
using Rub.Perception.Persistence;

namespace Rub.Actors.Storage.Codecs;

internal static class AmendmentCodec
{
    /// <summary>Gives the event without what perception changed, and without its receipt.</summary>
    /// <exception cref="ArgumentException">A factor or a variable is of a user's own kind.</exception>
    public static ChangeApplied Encode(
        Amendment amendment, InlierDecision? decision = null, Reduction? reduction = null)
    {
        var graph = new GraphEncoder();
        foreach (var variable in amendment.NewVariables)
            graph.Add(variable);
        foreach (var factor in amendment.NewFactors)
            graph.Add(factor);
        var applied = new ChangeApplied
        {
            HasIds = true,
            Added = graph.Graph,
            HasMotion = amendment.Motion is not null,
            Ruling = decision?.Encode(graph),
            Reduction = reduction?.Encode(graph),
            Removed = { amendment.Removed.Select(graph.Encode) },
            Reseeded = { amendment.Reinitialized.Select(graph.Encode) },
            Returned = { amendment.Returns.Poses.Select(pose => pose.Encode()) },
            Named = { amendment.Returns.Named },
            Reweighted = { amendment.Reweighted.Select(graph.Encode) },
        };
        if (amendment.Retain is { } retain)
            applied.Retain = retain.ToString();
        return applied;
    }

    public static Reduction ReductionOf(ChangeApplied applied, SlamState before) =>
        applied.Reduction?.Decode(new GraphDecoder(applied.Added, before.Space), before.Space) ?? Reduction.None;

    public static InlierDecision? InlierDecisionOf(ChangeApplied applied, SlamState before) =>
        applied.Ruling?.Decode(new GraphDecoder(applied.Added, before.Space));

    /// <param name="before">The state that it was applied to.</param>
    public static Amendment Decode(ChangeApplied applied, SlamState before)
    {
        var graph = new GraphDecoder(applied.Added, before.Space);
        var variables = graph.Variables();
        var factors = graph.Factors();
        var isStep = applied.IsStep;
        return new()
        {
            Pose = isStep ? variables[0] : null,
            Motion = applied.HasMotion ? factors[0] : null,
            Variables = [.. variables.AsSpan(isStep ? 1 : 0)],
            Added = [.. factors.AsSpan(applied.HasMotion ? 1 : 0)],
            Removed = applied.Retracted is { } copies
                ? Format1.IdsOf(copies, before)
                : [.. applied.Removed.Select(graph.Decode)],
            Reweighted = [.. applied.Reweighted.Select(graph.Decode)],
            Reinitialized = [.. applied.Reseeded.Select(graph.WithValue)],
            Returns = new([.. applied.Returned.Select(pose => pose.Decode(before.Space))])
            {
                Named = [.. applied.Named],
            },
            Retain = applied.HasRetain ? ReductionCodec.RetentionOf(applied.Retain) : null,
            Dropped =
                [.. LandmarkCodec.MergesOf(applied.FrontEndChange, before.Space).Select(merge => merge.Duplicate)],
            MergedInto =
                [.. LandmarkCodec.MergesOf(applied.FrontEndChange, before.Space).Select(merge => merge.Original)],
        };
    }
}
