namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>A short open path through some places, from the first, by 2-opt and Or-opt. It is immutable.</summary>
/// <param name="distances">Between the places, the same both ways.</param>
/// <param name="order">The places' numbers.</param>
internal sealed class Tour(float[,] distances, int[] order)
{
    // Or-opt moves runs of up to so many places.
    private const int MaxRun = 3;

    // In metres: less is rounding.
    private const float MinGain = 1e-3f;

    public IReadOnlyList<int> Order => order;

    public double Length => order.Zip(order.Skip(1), (from, to) => (double)distances[from, to]).Sum();

    /// <summary>With a place where it adds least, but not first.</summary>
    public Tour With(int place)
    {
        var after = Enumerable.Range(0, order.Length).MinBy(
            at => distances[order[at], place] + Leg(place, order, at + 1) - Leg(order[at], order, at + 1));
        return new(distances, [.. order[..(after + 1)], place, .. order[(after + 1)..]]);
    }

    public Tour Without(int place) => new(distances, Array.FindAll(order, other => other != place));

    /// <summary>From one of its places, without its present first.</summary>
    public Tour From(int place) =>
        new(distances, [place, .. order.Skip(1).Where(other => other != place)]);

    /// <summary>What it would save without the place at a position.</summary>
    public double DetourAt(int at) =>
        distances[order[at - 1], order[at]] + Leg(order[at], order, at + 1) - Leg(order[at - 1], order, at + 1);

    public Tour Improved()
    {
        int[] better = [.. order];
        while (Reverse(better) | MoveRuns(better))
        {
        }
        return new(distances, better);
    }

    /// <summary>From a place to the one at a position, or nothing beyond the end.</summary>
    private float Leg(int from, int[] places, int at) => at < places.Length ? distances[from, places[at]] : 0;

    private bool Reverse(int[] places)
    {
        var hasGained = false;
        for (var first = 1; first < places.Length; first++)
            for (var last = first + 1; last < places.Length; last++)
            {
                var before = distances[places[first - 1], places[first]] + Leg(places[last], places, last + 1);
                var after = distances[places[first - 1], places[last]] + Leg(places[first], places, last + 1);
                if (after > before - MinGain)
                    continue;
                places.AsSpan(first..(last + 1)).Reverse();
                hasGained = true;
            }
        return hasGained;
    }

    private bool MoveRuns(int[] places)
    {
        var hasGained = false;
        for (var count = 1; count <= MaxRun; count++)
            for (var first = 1; first + count <= places.Length; first++)
                hasGained |= MoveRun(places, first, first + count - 1);
        return hasGained;
    }

    private bool MoveRun(int[] places, int first, int last)
    {
        var saved = distances[places[first - 1], places[first]]
            + Leg(places[last], places, last + 1)
            - Leg(places[first - 1], places, last + 1);
        for (var after = 0; after < places.Length; after++)
        {
            if (after >= first - 1 && after <= last)
                continue;
            var cut = Leg(places[after], places, after + 1);
            var forwards = distances[places[after], places[first]] + Leg(places[last], places, after + 1) - cut;
            var backwards = distances[places[after], places[last]] + Leg(places[first], places, after + 1) - cut;
            if (float.Min(forwards, backwards) > saved - MinGain)
                continue;
            var run = places[first..(last + 1)];
            if (backwards < forwards)
                run.AsSpan().Reverse();
            List<int> rest = [.. places[..first], .. places[(last + 1)..]];
            rest.InsertRange(after < first ? after + 1 : after + 1 - run.Length, run);
            rest.CopyTo(places);
            return true;
        }
        return false;
    }
}
