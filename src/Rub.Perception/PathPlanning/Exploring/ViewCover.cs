using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>A place of a tour, and the patches that it is there to show.</summary>
/// <param name="Node">Of the roadmap.</param>
/// <param name="Patches">By their numbers in <see cref="Survey.Wanted"/>.</param>
/// <param name="Area">Of those.</param>
internal sealed record Stop(int Node, int[] Patches, double Area);

/// <summary>A few viewpoints from which all the guessed floor is seen, by greedy set cover. It is immutable.</summary>
internal sealed class ViewCover
{
    // In blocks: one viewpoint is tried in each square of this side, and of twice that away from the walls.
    private const int Spacing = 2;

    private readonly Survey survey;

    // Each viewpoint's node, and the patches that it shows.
    private readonly List<(int Node, int[] Patches)> views = [];

    /// <param name="earlier">The stops of the last tour, which are preferred, so that the tour stays.</param>
    public ViewCover(Survey survey, ImmutableArray<Point2> earlier)
    {
        this.survey = survey;
        var byPlace = survey.Wanted.Index().ToLookup(one => SquareOf(one.Item.Point), one => one.Index);
        var kept = earlier.Select(place => survey.Roadmap.Nearest(place, Parameters.SameViewDistance))
            .OfType<int>()
            .ToHashSet();
        foreach (var node in Viewpoints().Union(kept))
            if (PatchesSeenFrom(survey.Roadmap[node].Point, byPlace) is [_, ..] patches)
                views.Add((node, patches));
        Stops = [.. Cover(kept)];
    }

    public ImmutableArray<Stop> Stops { get; }

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    /// <summary>The nodes from which most of a stop's floor is seen, its own among them.</summary>
    public IEnumerable<int> Alternatives(Stop stop)
    {
        var areas = new double[survey.Wanted.Count];
        foreach (var patch in stop.Patches)
            areas[patch] = survey.Wanted[patch].Area;
        var needed = double.Max(Parameters.Share * stop.Area, stop.Area - 1) - 1e-9;
        return views.Where(view => SumOf(view.Patches, areas) >= needed).Select(view => view.Node);
    }

    private static double SumOf(int[] patches, double[] areas)
    {
        var sum = 0.0;
        foreach (var patch in patches)
            sum += areas[patch];
        return sum;
    }

    private (int, int) SquareOf(Point2 point) =>
        ((int)double.Floor(point.X / survey.SightRange), (int)double.Floor(point.Y / survey.SightRange));

    /// <summary>The roomiest node of each square.</summary>
    private IEnumerable<int> Viewpoints()
    {
        var roadmap = survey.Roadmap;
        Dictionary<(int, int, int), int> best = [];
        for (var at = 1; at < roadmap.Count; at++)
        {
            var node = roadmap[at];
            var side = node.Clearance >= Parameters.ShallowDepth || !node.IsSeen ? 2 * Spacing : Spacing;
            var square = (side, node.Column / side, node.Row / side);
            if (!best.TryGetValue(square, out var other) || IsBetter(node, roadmap[other]))
                best[square] = at;
        }
        return best.Values;

        // The order in which nodes were found depends on where the robot is, and must not decide.
        static bool IsBetter(Roadmap.Node one, Roadmap.Node other) =>
            (one.Clearance, one.Column, one.Row).CompareTo((other.Clearance, other.Column, other.Row)) > 0;
    }

    private int[] PatchesSeenFrom(Point2 place, ILookup<(int, int), int> byPlace)
    {
        if (!survey.MayStopAt(place))
            return [];
        var looks = survey.LooksFrom(place);
        var (column, row) = SquareOf(place);
        List<int> seen = [];
        for (var near = 0; near < 9; near++)
            foreach (var patch in byPlace[(column + near % 3 - 1, row + near / 3 - 1)])
                if (survey.Wanted[patch].Point is var point
                    && survey.Sees(place, point)
                    && !survey.WasFaced(looks, point))
                    seen.Add(patch);
        return [.. seen];
    }

    /// <summary>A view's gain only shrinks, so one that is still the best after a recount is the best of all.</summary>
    private IEnumerable<Stop> Cover(HashSet<int> kept)
    {
        double[] left = [.. survey.Wanted.Select(patch => patch.Area)];
        var queue = new PriorityQueue<int, double>(views.Select((_, view) => (view, -Merit(view))));
        while (queue.TryDequeue(out var view, out var before))
        {
            var (node, patches) = views[view];
            var area = SumOf(patches, left);
            if (area < Parameters.MinArea)
                continue;
            if (-Merit(view) > before)
            {
                queue.Enqueue(view, -Merit(view));
                continue;
            }
            yield return new(node, Array.FindAll(patches, patch => left[patch] > 0), area);
            foreach (var patch in patches)
                left[patch] = 0;
        }

        double Merit(int view) =>
            SumOf(views[view].Patches, left) * (kept.Contains(views[view].Node) ? Parameters.Keep : 1);
    }
}
