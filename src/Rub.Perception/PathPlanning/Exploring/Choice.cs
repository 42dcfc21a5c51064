using Rub.Math.Geometry;
using Rub.Math.Planning;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>What the candidates for one goal share. It is immutable.</summary>
internal sealed record Choice(PlanningContext Context, ExplorePolicy Policy, Survey Survey, ExplorationMemory Memory)
{
    private Roadmap Roadmap => Survey.Roadmap;

    /// <summary>From the robot towards a node, up to where it last leaves the floor that was seen.</summary>
    public GlobalPath PathTo(int node)
    {
        var way = Roadmap.Way(0, node);
        return PathOf(way[..(way.FindLastIndex(one => Roadmap[one].IsSeen) + 1)]);
    }

    public GlobalPath PathOf(List<int> way)
    {
        var points = Roadmap.PointsOf(way);
        if (points.Count == 1)
            points.Add(points[0]);
        return Context.Costmap.Shortcut(points) ?? new(points);
    }

    /// <summary>A goal at the end of a path, facing its target, or else the way that it came.</summary>
    public Errand ErrandAt(GlobalPath path, ImmutableArray<Patch> target)
    {
        var end = path.Corners[^1];
        var ahead = target.IsEmpty
            ? end - path.Corners[^2]
            : target.MinBy(patch => (patch.Point - end).Length).Point - end;
        var heading = double.Atan2(ahead.Y, ahead.X) - (target.IsEmpty ? 0 : Context.LaserModel.MiddleBearing);
        return new(new(end.X, end.Y, Angle.Wrap(heading)), target)
        {
            Length = path.Length,
            HeadingSlack = target.IsEmpty ? double.Pi : Context.LaserModel.HeadingSlack,
        };
    }

    public PathCandidate Following(GlobalPath path, Errand errand) =>
        new(Context, path, Policy.Towards(errand)) { Kept = new(path, null, Context.Costmap) };

    /// <summary>A path to a new goal, at its own cost.</summary>
    public static ICandidate Taking(PathCandidate path, Errand errand, ExplorationMemory memory) =>
        new LazyCandidate(() => Chosen(path.Evaluate(), errand, memory));

    /// <summary>An evaluated path as the way to a new goal.</summary>
    public static EvaluatedPath Chosen(EvaluatedPath path, Errand errand, ExplorationMemory memory) => path with
    {
        Exploration = memory.With(errand with { Sigma = path.EndSigma }),
        IsNewGoal = true,
    };
}

/// <summary>A candidate that does its work when it is evaluated.</summary>
internal sealed class LazyCandidate(Func<EvaluatedAction> evaluate) : ICandidate
{
    public EvaluatedAction Evaluate() => evaluate();
}
