using Rub.Math.Factors;
using Rub.Math.Inference.Reduction;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>Fuses new rows on the map with a *map marginal*: one that names only map poses and landmarks.</summary>
internal sealed class MapMarginals
{
    // In scalar dimensions. Wider marginals are fewer, but fill the tree.
    private const int MaxWidth = 36;

    // The paths past a map pose are too many for each to have a marginal. Where every variable is in so many, none is
    // added and only narrow ones are widened; what new rows say beyond the nearest is given up.
    private const int EnoughMarginals = 2;

    private const int MaxHops = 3;

    private readonly FactorWorkspace workspace;
    private readonly DenseRows rows;
    private readonly Predicate<Key> isOpen;
    private readonly List<WorkspaceEntry>[] byKey;

    /// <param name="isOpen">Whether a variable may yet leave, and so is in no map marginal.</param>
    public MapMarginals(FactorWorkspace workspace, DenseRows rows, Predicate<Key> isOpen)
    {
        this.workspace = workspace;
        this.rows = rows;
        this.isOpen = isOpen;
        byKey = Array.ConvertAll(rows.Keys, On);
    }

    private IEnumerable<WorkspaceEntry> All => byKey.SelectMany(marginals => marginals);

    /// <summary>
    /// Takes a marginal from the workspace, if one will do, and gives what replaces it; otherwise the rows as they are.
    /// </summary>
    public DenseRows Fuse()
    {
        var isCovered = Array.TrueForAll(byKey, marginals => marginals.Count >= EnoughMarginals) && AreJoined();
        var maxWidth = isCovered ? MaxWidth / 2 : MaxWidth;
        var whole = All
            .Where(marginal => Widening(marginal) == 0 || WidthWith(marginal) <= maxWidth)
            .MinBy(marginal => (Widening(marginal), Key.TotalDimension(marginal.Keys)));
        if (whole is not null)
            return DenseRows.Fuse(rows, workspace.Take(whole));
        if (!isCovered)
            return rows;
        var nearest = All.MinBy(marginal => Key.TotalDimension(Outside(marginal)))!;
        return DenseRows.Fuse(DenseRows.Eliminate([rows], Outside(nearest)).Marginal, workspace.Take(nearest));
    }

    private Key[] Outside(WorkspaceEntry marginal) => Array.FindAll(rows.Keys, key => !marginal.Keys.Contains(key));

    private int WidthWith(WorkspaceEntry marginal) =>
        Key.TotalDimension(marginal.Keys) + Key.TotalDimension(Outside(marginal));

    private int Widening(WorkspaceEntry marginal) =>
        WidthWith(marginal) - int.Max(Key.TotalDimension(marginal.Keys), rows.Columns);

    private List<WorkspaceEntry> On(Key key) =>
        workspace.On(key).FindAll(entry => entry.IsMarginal && !Array.Exists(entry.Keys, isOpen));

    /// <summary>
    /// Whether a few marginals join the rows' variables already. If not, the rows may be all that closes a loop.
    /// </summary>
    private bool AreJoined()
    {
        HashSet<Key> reached = [rows.Keys[0]];
        Key[] frontier = [rows.Keys[0]];
        for (var hop = 0; hop < MaxHops && !reached.IsSupersetOf(rows.Keys); hop++)
            frontier = [.. frontier.SelectMany(On).SelectMany(marginal => marginal.Keys).Where(reached.Add)];
        return reached.IsSupersetOf(rows.Keys);
    }
}
