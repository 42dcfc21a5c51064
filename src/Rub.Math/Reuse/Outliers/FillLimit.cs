using Rub.Math.Factors;
using Rub.Math.Inference.Tree;

namespace Rub.Math.Reuse.Outliers;

/// <summary>
/// False closures that have been believed join arbitrary poses, and further false ones then fit the collapsed map. They
/// fill the tree in, whose cost grows with the cube of its widest clique. So a robot whose reviews could not keep up
/// with its conflicts adds no closure to a part of the tree that is dense already.
/// </summary>
internal static class FillLimit
{
    // The true closures among n poses on a floor or a surface make cliques of up to about 3 √n of them.
    private const int WidthPerRoot = 6;

    // In poses. A narrower clique is cheap.
    private const int MinWidth = 64;

    // A map that has collapsed once would otherwise stay just as dense as it may be.
    private const int WidthAfterCollapse = MinWidth / 2;

    public static bool Excludes(Factor factor, BayesTree tree, SlamState state)
    {
        if (state.Outliers.ExhaustedReviews == 0 || factor.Category != FactorCategory.Closure)
            return false;
        var hasCollapsed = state.Outliers.UntestedCount > 0;
        var limit = hasCollapsed ? WidthAfterCollapse : double.Max(MinWidth, WidthPerRoot * double.Sqrt(state.Step));
        foreach (var key in factor.KeyArray)
            for (var clique = tree.Index.CliqueOf(key); clique is not null; clique = tree.ParentOf(clique))
                if (clique.Keys.Length > limit && clique.Keys.Count(other => other.IsPose) > limit)
                    return true;
        return false;
    }
}
