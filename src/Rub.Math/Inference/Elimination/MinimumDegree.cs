using Rub.Math.Collections;
using Rub.Math.Factors;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// Constrained approximate minimum degree on a quotient graph. An element is a set of variables that are all adjacent:
/// a factor, an orphan's separator, or the separator of a supernode eliminated here. So the symbolic factorisation
/// comes with the ordering. CSparse's AMD takes no constraints, and would need every element spelt out as a dense
/// block.
/// </summary>
internal sealed class MinimumDegree
{
    // A variable's degree is renewed once the pivots beside it have done as much work as renewing takes. Without that,
    // a pose would be scanned in full for each of its thousands of landmarks.
    private const int WorkPerPivot = 16;

    private const int DegreesTold = 4096;

    private readonly DegreeQueue queue = new();

    // By element.
    private int[] membersStart = new int[256], members = new int[1024];
    private int[] weight = [], absorbedBy = [], shortcut = [], outside = [], outsideStamp = [], listedStamp = [];

    // By variable.
    private int[] elementsStart = [], elementsCount = [], elements = [], reachedStamp = [], credit = [], order = [];
    private bool[] constrained = [];

    private int[] frontalsStart = [];
    private int eliminated;
    private int listings;

    public KeySet Variables { get; } = new();

    /// <summary>The elements that were added. Supernode n is element <c>GivenElements + n</c>.</summary>
    public int GivenElements { get; private set; }

    public int Supernodes { get; private set; }

    /// <summary>Supernodes from here on are the constrained groups.</summary>
    public int FirstConstrained { get; private set; }

    public ReadOnlySpan<int> FrontalsOf(int supernode) =>
        order.AsSpan(frontalsStart[supernode]..frontalsStart[supernode + 1]);

    public ReadOnlySpan<int> SeparatorOf(int supernode) => MembersOf(GivenElements + supernode);

    public int SeparatorSizeOf(int supernode) => weight[GivenElements + supernode];

    /// <summary>The supernode that takes in an element, or −1 if the element is empty.</summary>
    public int OwnerOf(int element) => absorbedBy[element] < 0 ? -1 : absorbedBy[element] - GivenElements;

    public void Reset()
    {
        Variables.Clear();
        GivenElements = Supernodes = eliminated = listings = 0;
    }

    public void AddElement(ReadOnlySpan<Key> keys)
    {
        var end = membersStart[GivenElements];
        Buffers.Grow(ref members, end + keys.Length);
        Buffers.Grow(ref membersStart, GivenElements + 2);
        foreach (var key in keys)
            members[end++] = Variables.Add(key);
        membersStart[++GivenElements] = end;
    }

    /// <summary>Eliminates the free variables by degree, and then each of the groups as one supernode.</summary>
    public void Order(Key[][] last)
    {
        ListElementsOfVariables();
        foreach (var group in last)
            foreach (var key in group)
            {
                var variable = Variables.IndexOf(key);
                if (variable >= 0)
                    constrained[variable] = true;
            }
        QueueFreeVariables();

        while (queue.Count > 0)
        {
            order[eliminated++] = queue.TakeLowest();
            var work = FormSupernode();
            RenewDegrees(GivenElements + Supernodes, work);
            CloseSupernode();
        }
        FirstConstrained = Supernodes;
        foreach (var group in last)
        {
            foreach (var key in group)
            {
                var variable = Variables.IndexOf(key);
                if (variable >= 0)
                    order[eliminated++] = variable;
            }
            if (eliminated == frontalsStart[Supernodes])
                continue;
            FormSupernode();
            CloseSupernode();
        }
    }

    private Span<int> MembersOf(int element) => members.AsSpan(membersStart[element]..membersStart[element + 1]);

    private Span<int> ElementsOf(int variable) => elements.AsSpan(elementsStart[variable], elementsCount[variable]);

    private void ListElementsOfVariables()
    {
        int variables = Variables.Count, all = GivenElements + variables, entries = membersStart[GivenElements];
        Buffers.Grow(ref membersStart, all + 1);
        Buffers.Grow(ref weight, all);
        Buffers.Grow(ref outside, all);
        Buffers.Fill(ref absorbedBy, all, -1);
        Buffers.Fill(ref shortcut, all, -1);
        Buffers.Fill(ref outsideStamp, all, -1);
        Buffers.Fill(ref listedStamp, all, -1);
        Buffers.Fill(ref elementsCount, variables, 0);
        Buffers.Fill(ref reachedStamp, variables, -1);
        Buffers.Fill(ref credit, variables, 0);
        Buffers.Fill(ref frontalsStart, variables + 1, 0);
        Buffers.Grow(ref elementsStart, variables);
        Buffers.Grow(ref order, variables);
        Buffers.Grow(ref constrained, variables);
        Buffers.Grow(ref elements, entries);
        constrained.AsSpan(0, variables).Clear();

        foreach (var variable in members.AsSpan(0, entries))
            elementsCount[variable]++;
        for (int variable = 0, start = 0; variable < variables; variable++)
        {
            elementsStart[variable] = start;
            start += elementsCount[variable];
            elementsCount[variable] = 0;
        }
        for (var element = 0; element < GivenElements; element++)
        {
            var size = 0;
            foreach (var variable in MembersOf(element))
            {
                elements[elementsStart[variable] + elementsCount[variable]++] = element;
                size += Variables[variable].Dimension;
            }
            weight[element] = size;
        }
    }

    /// <summary>The first degrees are exact: orphans overlap so much that the sum of their sizes says little.</summary>
    private void QueueFreeVariables()
    {
        queue.Reset(Variables.Count, int.Min(Key.TotalDimension(Variables.Keys), DegreesTold));
        for (var variable = 0; variable < Variables.Count; variable++)
        {
            if (constrained[variable])
                continue;
            var degree = 0;
            var stamp = -2 - variable;
            reachedStamp[variable] = stamp;
            foreach (var element in ElementsOf(variable))
                foreach (var neighbour in MembersOf(element))
                    if (reachedStamp[neighbour] != stamp)
                    {
                        reachedStamp[neighbour] = stamp;
                        degree += Variables[neighbour].Dimension;
                    }
            queue.Add(variable, degree);
        }
    }

    /// <summary>Merges the elements of the pivots just taken into a new one. Returns how many there were.</summary>
    private int FormSupernode()
    {
        var formed = GivenElements + Supernodes;
        var pivots = order.AsSpan(frontalsStart[Supernodes]..eliminated);
        int end = membersStart[formed], size = 0, merged = 0;
        Buffers.Grow(ref members, end + Variables.Count - eliminated);
        foreach (var pivot in pivots)
            reachedStamp[pivot] = formed;
        foreach (var pivot in pivots)
            foreach (var listed in ElementsOf(pivot))
            {
                var element = Current(listed);
                if (element == formed)
                    continue;
                absorbedBy[element] = shortcut[element] = formed;
                merged++;
                foreach (var variable in MembersOf(element))
                    if (reachedStamp[variable] != formed)
                    {
                        reachedStamp[variable] = formed;
                        members[end++] = variable;
                        size += Variables[variable].Dimension;
                    }
            }
        membersStart[formed + 1] = end;
        weight[formed] = size;
        return merged;
    }

    private void CloseSupernode() => frontalsStart[++Supernodes] = eliminated;

    /// <summary>
    /// Bounds each neighbour's degree by the new element and what its other elements have outside that.
    /// </summary>
    private void RenewDegrees(int formed, int work)
    {
        var neighbours = MembersOf(formed);
        foreach (var variable in neighbours)
        {
            credit[variable] += WorkPerPivot + work;
            if (credit[variable] >= elementsCount[variable])
                DiscountFromElements(variable, formed);
        }

        var remaining = 0;
        foreach (var variable in neighbours)
            if (credit[variable] > 0 || constrained[variable] || !JoinsSupernode(variable, formed))
                neighbours[remaining++] = variable;
        membersStart[formed + 1] = membersStart[formed] + remaining;

        foreach (var variable in neighbours[..remaining])
            if (credit[variable] == 0 && !constrained[variable])
            {
                queue.Remove(variable);
                queue.Add(variable, SizeOutside(variable, formed) + weight[formed] - Variables[variable].Dimension);
            }
    }

    /// <summary>
    /// Brings the variable's list of elements up to date, and counts it as inside the new element in each.
    /// </summary>
    private void DiscountFromElements(int variable, int formed)
    {
        var list = ElementsOf(variable);
        int count = 0, stamp = listings++, dimension = Variables[variable].Dimension;
        foreach (var listed in list)
        {
            var element = Current(listed);
            if (listedStamp[element] == stamp)
                continue;
            listedStamp[element] = stamp;
            list[count++] = element;
            if (outsideStamp[element] != formed)
            {
                outsideStamp[element] = formed;
                outside[element] = weight[element];
            }
            outside[element] -= dimension;
        }
        elementsCount[variable] = count;
        credit[variable] = 0;
    }

    private int SizeOutside(int variable, int formed)
    {
        var size = 0;
        foreach (var element in ElementsOf(variable))
            if (element != formed)
                size += outside[element];
        return size;
    }

    /// <summary>
    /// A variable with no neighbour outside the new element is eliminated with its pivot, at no further fill.
    /// </summary>
    private bool JoinsSupernode(int variable, int formed)
    {
        if (SizeOutside(variable, formed) > 0)
            return false;
        foreach (var element in ElementsOf(variable))
            if (element != formed)
                absorbedBy[element] = shortcut[element] = formed;
        queue.Remove(variable);
        order[eliminated++] = variable;
        weight[formed] -= Variables[variable].Dimension;
        return true;
    }

    /// <summary>The element that has by now taken this one in, or itself.</summary>
    private int Current(int element)
    {
        while (shortcut[element] >= 0)
        {
            var above = shortcut[element];
            if (shortcut[above] >= 0)
                shortcut[element] = shortcut[above];
            element = above;
        }
        return element;
    }
}
