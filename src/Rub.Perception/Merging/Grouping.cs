namespace Rub.Perception.Merging;

/// <summary>
/// Joins inputs for as long as any two groups of them overlap. A join that rests on few matches waits until no clear
/// one is left, since a fuller map may show that it was a look-alike.
/// </summary>
internal sealed class Grouping(IReadOnlyList<MergeInput> inputs, CancellationToken cancellation)
{
    private readonly Dictionary<(JointGraph, JointGraph), JoinOutcome> outcomes = [];

    /// <returns>In the order of their first inputs.</returns>
    public List<JointGraph> Run()
    {
        List<JointGraph> groups = [];
        foreach (var input in inputs)
        {
            var firstIndex = groups.Count == 0 ? 0 : groups[^1].Sessions[0].Anchor.Index + 1;
            groups.Add(JointGraph.Of(new(input, groups.Count, firstIndex)));
        }
        while (NextJoin(groups) is { } joined)
        {
            var at = groups.FindIndex(group => group.Sessions[0] == joined.Sessions[0]);
            groups.RemoveAll(group => joined.Sessions.Contains(group.Sessions[0]));
            groups.Insert(at, joined);
        }
        return groups;
    }

    /// <summary>Each pair is tried once. The smaller is looked for in the larger.</summary>
    public JoinOutcome OutcomeOf(JointGraph one, JointGraph other)
    {
        if (outcomes.TryGetValue((one, other), out var known) || outcomes.TryGetValue((other, one), out known))
            return known;
        var isSmaller = one.Submaps.Count() < other.Submaps.Count();
        Joining joining = isSmaller ? new(one, other, cancellation) : new(other, one, cancellation);
        return outcomes[(one, other)] = joining.Run();
    }

    private JointGraph? NextJoin(List<JointGraph> groups)
    {
        var pairs = groups.SelectMany((one, at) => groups.Skip(at + 1).Select(other => OutcomeOf(one, other)));
        return (pairs.FirstOrDefault(outcome => outcome.IsClear) ?? pairs.MaxBy(outcome => outcome.Support))?.Joined;
    }
}
