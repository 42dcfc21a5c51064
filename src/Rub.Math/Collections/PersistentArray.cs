namespace Rub.Math.Collections;

/// <summary>An immutable sparse array: a trie of fixed depth whose versions share all untouched nodes. Unset items are default.</summary>
internal readonly struct PersistentArray<T>
{
    private const int LeafBits = 4, TwigBits = 5, BranchBits = 7;
    private const int TwigShift = LeafBits + TwigBits, BranchShift = TwigShift + BranchBits;
    private const int LeafMask = (1 << LeafBits) - 1, TwigMask = (1 << TwigBits) - 1, BranchMask = (1 << BranchBits) - 1;

    private static readonly T? Unset;

    private readonly T?[]?[]?[]?[]? root;

    private PersistentArray(T?[]?[]?[]?[]? root) => this.root = root;

    public ref readonly T? this[int index]
    {
        get
        {
            if (Child(root, index >> BranchShift)?[(index >> TwigShift) & BranchMask]?[(index >> LeafBits) & TwigMask] is { } leaf)
                return ref leaf[index & LeafMask];
            return ref Unset;
        }
    }

    /// <summary>
    /// The next version on the way from an original. It copies each node at most once: one that the original does not have is
    /// changed in place. So only the last of the versions may be kept.
    /// </summary>
    public PersistentArray<T> Set(int index, in T? item, PersistentArray<T> original)
    {
        int top = index >> BranchShift, middle = (index >> TwigShift) & BranchMask, low = (index >> LeafBits) & TwigMask;
        var next = root;
        if (next is null || next == original.root || top >= next.Length)
            next = Copy(next, int.Max(top + 1, next?.Length ?? 0));

        var sharedBranch = Child(original.root, top);
        var branch = next[top];
        if (branch is null || branch == sharedBranch)
            next[top] = branch = Copy(branch, BranchMask + 1);

        var sharedTwig = sharedBranch?[middle];
        var twig = branch[middle];
        if (twig is null || twig == sharedTwig)
            branch[middle] = twig = Copy(twig, TwigMask + 1);

        var leaf = twig[low];
        if (leaf is null || leaf == sharedTwig?[low])
            twig[low] = leaf = Copy(leaf, LeafMask + 1);
        leaf[index & LeafMask] = item;
        return new(next);
    }

    private static TNode? Child<TNode>(TNode?[]? node, int index)
        where TNode : class => node is not null && (uint)index < (uint)node.Length ? node[index] : null;

    private static TItem[] Copy<TItem>(TItem[]? node, int length)
    {
        var copy = new TItem[length];
        new ReadOnlySpan<TItem>(node).CopyTo(copy);
        return copy;
    }
}
