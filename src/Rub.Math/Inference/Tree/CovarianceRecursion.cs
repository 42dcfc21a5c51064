using Rub.Math.Factors;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Tree;

/// <summary>
/// Every variable's covariance in one pass from the root down. A clique's joint covariance follows from that of its
/// separator, which is a part of its parent's, by Takahashi's recursion on RΣ = R⁻ᵀ.
/// </summary>
internal static unsafe class CovarianceRecursion
{
    public static Dictionary<Key, double[,]> Marginals(BayesTree tree)
    {
        var marginals = new Dictionary<Key, double[,]>();
        var layout = new ColumnLayout();
        var pending = new Stack<(Clique Clique, Key[] ParentKeys, double[] ParentJoint)>();
        if (tree.Root is { } root)
            pending.Push((root, [], []));
        while (pending.TryPop(out var next))
        {
            var clique = next.Clique;
            layout.Reset(next.ParentKeys);
            var joint = WithSeparator(clique, layout, next.ParentJoint);
            FillFrontals(clique, joint);
            var corner = 0;
            foreach (var key in clique.Frontals)
            {
                marginals.Add(key, Block(joint, clique.Size, corner, key.Dimension));
                corner += key.Dimension;
            }
            foreach (var child in clique.Children)
                pending.Push((child, clique.Keys, joint));
        }
        return marginals;
    }

    private static double[] WithSeparator(Clique clique, ColumnLayout parent, double[] parentJoint)
    {
        var joint = new double[clique.Size * clique.Size];
        fixed (int* map = new int[clique.SeparatorSize + 1])
        {
            var count = parent.Map(clique.Separator, map);
            for (var i = 0; i < count; i++)
                for (var j = 0; j < count; j++)
                    joint[(clique.Pivots + i) * clique.Size + clique.Pivots + j] =
                        parentJoint[map[i] * parent.Size + map[j]];
        }
        return joint;
    }

    private static void FillFrontals(Clique clique, double[] covariance)
    {
        var size = clique.Size;
        fixed (double* matrix = clique.Matrix, joint = covariance)
            for (var i = clique.Pivots - 1; i >= 0; i--)
            {
                var row = matrix + i * clique.Stride;
                for (var j = size - 1; j >= i; j--)
                {
                    var known = DenseKernels.Best.Dot(row + i + 1, joint + j * size + i + 1, size - i - 1);
                    joint[i * size + j] = joint[j * size + i] = ((j == i ? 1 / row[i] : 0) - known) / row[i];
                }
            }
    }

    private static double[,] Block(double[] joint, int size, int corner, int dimension)
    {
        var block = new double[dimension, dimension];
        for (var i = 0; i < dimension; i++)
            for (var j = 0; j < dimension; j++)
                block[i, j] = joint[(corner + i) * size + corner + j];
        return block;
    }
}
