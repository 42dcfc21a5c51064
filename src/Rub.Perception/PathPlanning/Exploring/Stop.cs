namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>A viewpoint at a frontier, and the guessed floor that lies beyond that part of it.</summary>
/// <param name="Node">Of the roadmap.</param>
/// <param name="Target">What the robot drives towards. Once it has seen that, it need not go on.</param>
/// <param name="Area">In square metres, of all the floor that it leads to.</param>
internal sealed record Stop(int Node, ImmutableArray<Patch> Target, double Area)
{
    /// <inheritdoc cref="Patch.IsOpen"/>
    public bool IsOpen { get; private init; }

    /// <summary>In metres: the drive that it is worth.</summary>
    public double Prize => IsOpen ? double.PositiveInfinity : Parameters.DrivePerArea * Area;

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    /// <summary>Each part of a frontier has one, at its point that the robot gets to soonest.</summary>
    /// <returns>The nearest first.</returns>
    public static List<Stop> AllOf(Survey survey)
    {
        var roadmap = survey.Roadmap;
        var views =
            from patch in survey.Wanted
            where patch.Depth <= Parameters.SameViewDistance
            let node = NearestView(survey, patch)
            where node > 0
            orderby roadmap.FromRobot[node]
            select (patch, node);
        List<Stop> stops = [];
        List<Patch> left = [.. survey.Wanted];
        HashSet<Patch> taken = [];
        foreach (var (patch, node) in views.Where(view => !taken.Contains(view.patch)))
        {
            var own = left.FindAll(other => other == patch || IsBeyond(other, patch, survey.Floor));
            taken.UnionWith(own);
            left.RemoveAll(taken.Contains);
            var target = own.Where(other => (other.Point - patch.Point).Length <= Parameters.TargetRadius
                && survey.Sees(roadmap[node].Point, other.Point));
            stops.Add(new(node, [.. target], own.Sum(other => other.Area))
            {
                IsOpen = own.Exists(other => other.IsOpen),
            });
        }
        return stops.FindAll(stop => stop.Area >= Parameters.MinArea);
    }

    /// <summary>Whether a patch lies beyond about the same part of a frontier as another.</summary>
    private static bool IsBeyond(Patch patch, Patch first, FloorGrid floor) =>
        (patch.Edge - first.Edge).Length <= Parameters.StopSpacing
        && (patch.Frontier == first.Frontier || floor.IsClear(first.Edge, patch.Edge));

    /// <returns>0 if there is none.</returns>
    private static int NearestView(Survey survey, Patch patch)
    {
        var roadmap = survey.Roadmap;
        foreach (var distance in (ReadOnlySpan<double>)[Parameters.Approach, Parameters.MaxApproach])
        {
            var best = 0;
            foreach (var node in roadmap.Near(patch.Point, distance))
                if ((best == 0 || roadmap.FromRobot[node] < roadmap.FromRobot[best])
                    && survey.WouldShow(roadmap[node].Point, patch.Point))
                    best = node;
            if (best > 0)
                return best;
        }
        return 0;
    }
}
