using Rub.Math.Factors;
using Rub.Math.Inference.Reduction;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>Finds the patch, a marginal on the map alone, that some new rows on the map are fused with.</summary>
internal sealed class MapMarginals
{
    // In scalar dimensions. Wider patches are fewer, but fill the tree.
    private const int Widest = 36;

    // The ways through a place are too many for each to have a patch. Where every variable is in so many, none is added
    // and only narrow ones are widened; what new rows say beyond the nearest is given up.
    private const int Enough = 2;

    private const int MaxHops = 3;

    private readonly FactorWorkspace bench;
    private readonly DenseRows rows;
    private readonly Predicate<Key> isOpen;
    private readonly List<WorkspaceEntry>[] byKey;

    /// <param name="isOpen">Whether a variable may yet leave, and so is in no patch.</param>
    public MapMarginals(FactorWorkspace bench, DenseRows rows, Predicate<Key> isOpen)
    {
        this.bench = bench;
        this.rows = rows;
        this.isOpen = isOpen;
        byKey = Array.ConvertAll(rows.Keys, On);
    }

    private IEnumerable<WorkspaceEntry> All => byKey.SelectMany(patches => patches);

    /// <summary>
    /// Takes a patch from the bench, if one will do, and gives what replaces it; otherwise the rows as they are.
    /// </summary>
    public DenseRows Fuse()
    {
        var isCovered = Array.TrueForAll(byKey, patches => patches.Count >= Enough) && AreJoined();
        var fitting = All.Where(patch => Widening(patch) == 0 || WidthWith(patch) <= (isCovered ? Widest / 2 : Widest));
        if (fitting.MinBy(patch => (Widening(patch), Key.TotalDimension(patch.Keys))) is { } whole)
            return DenseRows.Fuse(rows, bench.Take(whole));
        if (!isCovered)
            return rows;
        var nearest = All.MinBy(patch => Key.TotalDimension(Outside(patch)))!;
        return DenseRows.Fuse(DenseRows.Eliminate([rows], Outside(nearest)).Marginal, bench.Take(nearest));
    }

    private Key[] Outside(WorkspaceEntry patch) => Array.FindAll(rows.Keys, key => !patch.Keys.Contains(key));

    private int WidthWith(WorkspaceEntry patch) => Key.TotalDimension(patch.Keys) + Key.TotalDimension(Outside(patch));

    private int Widening(WorkspaceEntry patch) =>
        WidthWith(patch) - int.Max(Key.TotalDimension(patch.Keys), rows.Columns);

    private List<WorkspaceEntry> On(Key key) =>
        bench.On(key).FindAll(piece => piece.IsMarginal && !Array.Exists(piece.Keys, isOpen));

    /// <summary>
    /// Whether a few patches join the rows' variables already. If not, the rows may be all that closes a loop.
    /// </summary>
    private bool AreJoined()
    {
        HashSet<Key> reached = [rows.Keys[0]];
        Key[] edge = [rows.Keys[0]];
        for (var hop = 0; hop < MaxHops && !reached.IsSupersetOf(rows.Keys); hop++)
            edge = [.. edge.SelectMany(On).SelectMany(patch => patch.Keys).Where(reached.Add)];
        return reached.IsSupersetOf(rows.Keys);
    }
}
