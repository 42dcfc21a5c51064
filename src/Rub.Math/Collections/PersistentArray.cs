using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Rub.Math.Collections;

/// <summary>
/// An immutable sparse array: a trie of fixed depth whose versions share all untouched nodes. Unset items are default.
/// </summary>
internal readonly struct PersistentArray<T>
{
    private const int LeafBits = 3, TwigBits = 5, BranchBits = 7, RootBits = 8;
    private const int TwigShift = LeafBits + TwigBits, BranchShift = TwigShift + BranchBits;
    private const int RootShift = BranchShift + RootBits;
    private const int LeafMask = (1 << LeafBits) - 1;
    private const int TwigMask = (1 << TwigBits) - 1;
    private const int BranchMask = (1 << BranchBits) - 1;
    private const int RootMask = (1 << RootBits) - 1;

    private static readonly T? Unset;

    // Every change copies a root, so each has only 2²³ indices. The first is held apart, since few arrays need more.
    private readonly T?[]?[]?[]?[]? firstRoot;
    private readonly T?[]?[]?[]?[]?[]? laterRoots;

    private PersistentArray(T?[]?[]?[]?[]? firstRoot, T?[]?[]?[]?[]?[]? laterRoots)
    {
        this.firstRoot = firstRoot;
        this.laterRoots = laterRoots;
    }

    public ref readonly T? this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if (LeafOf(index) is { } leaf)
                return ref leaf[index & LeafMask];
            return ref Unset;
        }
    }

    /// <summary>
    /// The next version on the way from an original. It copies each node at most once: one that the original does not
    /// have is changed in place. So only the last of the versions may be kept.
    /// </summary>
    public PersistentArray<T> Set(int index, in T? item, PersistentArray<T> original)
    {
        // Most changes are near the last one, whose nodes have been copied already.
        if (LeafOf(index) is { } own && own != original.LeafOf(index))
        {
            own[index & LeafMask] = item;
            return this;
        }
        var (top, middle, low) = PathOf(index);
        var sharedRoot = original.RootOf(index);
        var next = RootOf(index);
        if (next is null || next == sharedRoot || top >= next.Length)
            next = Copy(next, int.Max(top + 1, next?.Length ?? 0));

        var sharedBranch = Child(sharedRoot, top);
        var branch = next[top];
        if (branch is null || branch == sharedBranch || middle >= branch.Length)
        {
            branch = Copy(branch, int.Max(middle + 1, branch?.Length ?? 0));
            next[top] = branch;
        }

        var sharedTwig = Child(sharedBranch, middle);
        var twig = branch[middle];
        if (twig is null || twig == sharedTwig)
        {
            twig = Copy(twig, TwigMask + 1);
            branch[middle] = twig;
        }

        var leaf = Copy(twig[low], LeafMask + 1);
        twig[low] = leaf;
        leaf[index & LeafMask] = item;
        return WithRoot(index >> RootShift, next, original);
    }

    /// <summary><see cref="Set"/> to the default, which also lets go of the nodes that are left empty.</summary>
    public PersistentArray<T> Clear(int index, PersistentArray<T> original)
    {
        if (LeafOf(index) is null)
            return this;
        var next = Set(index, default, original);
        var (top, middle, low) = PathOf(index);
        var root = next.RootOf(index)!;
        var branch = root[top]!;
        var twig = branch[middle]!;
        if (IsEmpty(twig[low]!))
            twig[low] = null;
        if (IsEmpty(twig))
            branch[middle] = null;
        if (IsEmpty(branch))
            root[top] = null;
        return next;
    }

    private static bool IsEmpty<TItem>(TItem[] node)
    {
        ref var start = ref MemoryMarshal.GetArrayDataReference((Array)node);
        var bytes = MemoryMarshal.CreateReadOnlySpan(ref start, node.Length * Unsafe.SizeOf<TItem>());
        return !bytes.ContainsAnyExcept((byte)0);
    }

    /// <summary>An item's index in its root, in its branch and in its twig.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (int Top, int Middle, int Low) PathOf(int index) =>
        ((index >> BranchShift) & RootMask, (index >> TwigShift) & BranchMask, (index >> LeafBits) & TwigMask);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T?[]?[]?[]?[]? RootOf(int index) =>
        index >> RootShift == 0 ? firstRoot : Child(laterRoots, index >> RootShift);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T?[]? LeafOf(int index)
    {
        var branch = Child(RootOf(index), (index >> BranchShift) & RootMask);
        return Child(branch, (index >> TwigShift) & BranchMask)?[(index >> LeafBits) & TwigMask];
    }

    private PersistentArray<T> WithRoot(int number, T?[]?[]?[]?[] root, PersistentArray<T> original)
    {
        if (number == 0)
            return new(root, laterRoots);
        var roots = laterRoots;
        if (roots is null || roots == original.laterRoots || number >= roots.Length)
            roots = Copy(roots, int.Max(number + 1, roots?.Length ?? 0));
        roots[number] = root;
        return new(firstRoot, roots);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TNode? Child<TNode>(TNode?[]? node, int index)
        where TNode : class => node is not null && (uint)index < (uint)node.Length ? node[index] : null;

    private static TItem[] Copy<TItem>(TItem[]? node, int length)
    {
        var copy = new TItem[length];
        new ReadOnlySpan<TItem>(node).CopyTo(copy);
        return copy;
    }
}
