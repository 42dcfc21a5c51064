using Rub.Math.Collections;

namespace Rub.Math.Inference.Elimination;

/// <summary>
/// Variables by degree. Ties are served first in, first out: the neighbours of a pivot wait for their turn, so a long
/// loop folds into a tree of logarithmic depth rather than a chain.
/// </summary>
internal sealed class DegreeQueue
{
    // Circular lists: entries from the variables' count on are the heads, one for each degree.
    private int[] next = [], previous = [];
    private int variables;
    private int maxDegree;
    private int lowest;

    public int Count { get; private set; }

    public void Reset(int variableCount, int largestDegree)
    {
        variables = variableCount;
        maxDegree = largestDegree;
        lowest = largestDegree;
        Count = 0;
        Buffers.Grow(ref next, variables + maxDegree + 1);
        Buffers.Grow(ref previous, variables + maxDegree + 1);
        for (var head = variables; head <= variables + maxDegree; head++)
            next[head] = previous[head] = head;
    }

    public void Add(int variable, int degree)
    {
        degree = int.Min(degree, maxDegree);
        lowest = int.Min(lowest, degree);
        var head = variables + degree;
        previous[variable] = previous[head];
        next[variable] = head;
        next[previous[head]] = variable;
        previous[head] = variable;
        Count++;
    }

    public void Remove(int variable)
    {
        next[previous[variable]] = next[variable];
        previous[next[variable]] = previous[variable];
        Count--;
    }

    public int TakeLowest()
    {
        while (next[variables + lowest] >= variables)
            lowest++;
        var variable = next[variables + lowest];
        Remove(variable);
        return variable;
    }
}
