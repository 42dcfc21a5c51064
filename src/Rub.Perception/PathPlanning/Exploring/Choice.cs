using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>What the candidates for one goal share. It is immutable.</summary>
internal sealed record Choice(PlanningContext Context, ExplorePolicy Policy, Survey Survey, ExplorationMemory Memory)
{
    private Roadmap Roadmap => Survey.Roadmap;

    /// <summary>A way from the robot, up to where it last leaves the floor that was seen.</summary>
    public List<int> SeenPartOf(List<int> way) => way[..(way.FindLastIndex(node => Roadmap[node].IsSeen) + 1)];

    public GlobalPath PathOf(List<int> way)
    {
        var points = Roadmap.PointsOf(way);
        if (points.Count == 1)
            points.Add(points[0]);
        return Context.Costmap.Shortcut(points) ?? new(points);
    }

    /// <summary>A goal at the end of a path, facing the nearest of some patches, or else the way that it came.</summary>
    public Errand ErrandAt(GlobalPath path, IEnumerable<Patch> patches)
    {
        var end = path.Corners[^1];
        ImmutableArray<Patch> all = [.. patches];
        var ahead = all.IsEmpty ? end - path.Corners[^2] : all.MinBy(patch => (patch.Point - end).Length).Point - end;
        var heading = double.Atan2(ahead.Y, ahead.X) - (all.IsEmpty ? 0 : Context.LaserModel.MiddleBearing);
        return new(new(end.X, end.Y, Angle.Wrap(heading)), all, []) { Length = path.Length };
    }

    public PathCandidate Following(GlobalPath path, Errand errand) =>
        new(Context, path, Policy with { Goal = Policy.Goal with { Position = new(errand.Goal.X, errand.Goal.Y, 0) } });

    /// <summary>An evaluated path as the way to a new goal.</summary>
    public EvaluatedPath Chosen(EvaluatedPath path, Errand errand) => path with
    {
        Exploration = Memory.With(errand with { Sigma = path.EndSigma }),
        IsNewGoal = true,
    };
}

/// <summary>A candidate that does its work when it is evaluated.</summary>
internal sealed class LazyCandidate(Func<EvaluatedAction> evaluate) : ICandidate
{
    public EvaluatedAction Evaluate() => evaluate();
}
