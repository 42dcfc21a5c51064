using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Reduction;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// A belief's factors while some are being replaced by marginals. What is taken is linearised at the estimates, since
/// it will never be linearised again.
/// </summary>
internal sealed class FactorWorkspace(Belief belief)
{
    private readonly Dictionary<Key, Value> estimates = [];
    private readonly Dictionary<Key, LinearFactor[]> held = [];
    private readonly HashSet<LinearFactor> removed = [];

    // What is to enter the belief, in order and by variable.
    private readonly List<WorkspaceEntry> made = [];
    private readonly Dictionary<Key, List<WorkspaceEntry>> madeOn = [];
    private readonly List<Factor> folded = [];

    /// <summary>The measurements that have been taken.</summary>
    public Factor[] Folded => [.. folded];

    /// <summary>Those that have been moved, and not taken since.</summary>
    public Factor[] Moved =>
        [.. made.Where(entry => !entry.IsTaken).Select(entry => entry.Factor?.Source).OfType<Factor>()];

    /// <summary>What names a variable now: what was made here, and then the belief's own, the oldest first.</summary>
    public List<WorkspaceEntry> On(Key key)
    {
        if (!held.TryGetValue(key, out var factors))
        {
            factors = [.. belief.LinearFactorsOn(key).OrderBy(factor => factor.Number)];
            held.Add(key, factors);
        }
        return
        [
            .. (madeOn.GetValueOrDefault(key) ?? []).Where(entry => !entry.IsTaken),
            .. factors.Where(factor => !removed.Contains(factor))
                .Select(factor => new WorkspaceEntry(factor.Keys) { Factor = factor }),
        ];
    }

    public DenseRows Take(WorkspaceEntry entry)
    {
        Remove(entry);
        if (entry.Factor is not { } factor)
            return entry.Rows!;
        if (!entry.IsMarginal)
            folded.Add(factor.Source);
        return DenseRows.Of(factor.RelinearizedAt(new AtEstimates(this)));
    }

    /// <summary>Gives up a measurement. It counts as folded, since it can no longer be retracted.</summary>
    public void Discard(WorkspaceEntry entry)
    {
        Remove(entry);
        folded.Add(entry.Factor!.Source);
    }

    /// <param name="frame">For rows that name no pose.</param>
    public void Put(DenseRows rows, Key frame)
    {
        if (rows.Count > 0)
            Add(new(rows.Keys) { Rows = rows, Frame = frame });
    }

    /// <summary>Replaces a measurement by another, under the same number.</summary>
    public void Replace(WorkspaceEntry entry, Factor factor)
    {
        Remove(entry);
        Add(new(factor.KeyArray)
        {
            Factor = LinearFactor.Of(factor, entry.Factor!.Number, new LinearizationPoints(belief, [])),
            IsNew = true,
        });
    }

    /// <summary>Marginalises variables exactly.</summary>
    public List<DenseRows> Eliminate(Key[] leaving) =>
        ExactMarginalization.Eliminate([.. leaving.SelectMany(key => On(key).ConvertAll(Take))], leaving);

    public BeliefEdit Finish(Key[] dropped)
    {
        var remaining = made.FindAll(entry => !entry.IsTaken);
        var marginals = remaining.Where(entry => entry.Rows is not null)
            .Select(entry => MarginalFactor.Of(entry.Rows!, EstimateOf, entry.Frame));
        var edit = ExactMarginalization.Replacing(belief, dropped, [.. removed], marginals);
        return edit with { Added = [.. edit.Added, .. remaining.Select(entry => entry.Factor).OfType<LinearFactor>()] };
    }

    private Value EstimateOf(Key key)
    {
        if (!estimates.TryGetValue(key, out var estimate))
        {
            estimate = belief.Estimate(key);
            estimates.Add(key, estimate);
        }
        return estimate;
    }

    private void Add(WorkspaceEntry entry)
    {
        made.Add(entry);
        foreach (var key in entry.Keys)
        {
            if (!madeOn.TryGetValue(key, out var entries))
            {
                entries = [];
                madeOn.Add(key, entries);
            }
            entries.RemoveAll(old => old.IsTaken);
            entries.Add(entry);
        }
    }

    private void Remove(WorkspaceEntry entry)
    {
        entry.IsTaken = true;
        if (entry is { Factor: { } factor, IsNew: false })
            removed.Add(factor);
    }

    private readonly struct AtEstimates(FactorWorkspace workspace) : ILinearizationPoints
    {
        public Value PointOf(Key key) => workspace.EstimateOf(key);
    }
}

/// <summary>On a <see cref="FactorWorkspace"/>: a factor, or rows that will become one.</summary>
internal sealed class WorkspaceEntry(Key[] keys)
{
    public Key[] Keys => keys;

    public LinearFactor? Factor { get; init; }

    /// <summary>The factor is not in the belief yet.</summary>
    public bool IsNew { get; init; }

    public DenseRows? Rows { get; init; }

    public Key Frame { get; init; }

    public bool IsTaken { get; set; }

    public bool IsMarginal => Factor?.Source is null or MarginalFactor;
}
