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

    public Builder ToBuilder() => new(this);

    private static TNode? Child<TNode>(TNode?[]? node, int index)
        where TNode : class => node is not null && (uint)index < (uint)node.Length ? node[index] : null;

    /// <summary>Makes the next version, copying each node at most once. A node is its own when the original does not have it.</summary>
    public sealed class Builder(PersistentArray<T> original)
    {
        private T?[]?[]?[]?[]? root = original.root;

        /// <summary>The version so far. It is only immutable once the builder is left alone.</summary>
        public PersistentArray<T> Current => new(root);

        public void Set(int index, in T? item)
        {
            int top = index >> BranchShift, middle = (index >> TwigShift) & BranchMask, low = (index >> LeafBits) & TwigMask;
            if (root is null || root == original.root || top >= root.Length)
                root = Copy(root, int.Max(top + 1, root?.Length ?? 0));

            var sharedBranch = Child(original.root, top);
            var branch = root[top];
            if (branch is null || branch == sharedBranch)
                root[top] = branch = Copy(branch, BranchMask + 1);

            var sharedTwig = sharedBranch?[middle];
            var twig = branch[middle];
            if (twig is null || twig == sharedTwig)
                branch[middle] = twig = Copy(twig, TwigMask + 1);

            var leaf = twig[low];
            if (leaf is null || leaf == sharedTwig?[low])
                twig[low] = leaf = Copy(leaf, LeafMask + 1);
            leaf[index & LeafMask] = item;
        }

        private static TItem[] Copy<TItem>(TItem[]? node, int length)
        {
            var copy = new TItem[length];
            new ReadOnlySpan<TItem>(node).CopyTo(copy);
            return copy;
        }
    }
}
