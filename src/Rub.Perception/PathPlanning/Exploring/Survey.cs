using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>What is left to see, and from where: all that both rules choose from. It is immutable.</summary>
internal sealed class Survey
{
    private const int MaxReported = 100;

    private readonly ExplorationMemory memory;
    private readonly LaserModel laser;
    private readonly List<Patch> wanted = [];

    /// <param name="depth">In metres: how far beyond the frontiers floor is guessed.</param>
    /// <param name="extendsWalls">See <see cref="WallExtension"/>.</param>
    public Survey(PlanningContext context, ExplorationMemory memory, double depth, bool extendsWalls)
    {
        this.memory = memory;
        laser = context.LaserModel;
        Floor = new(context.Walls, context.Distances);
        var guess = new FloorGuess(Floor, depth, extendsWalls);
        Roadmap = new(context.Costmap, Floor, context.Pose.Position);
        Frontiers = Sift(guess);
    }

    public FloorGrid Floor { get; }

    public Roadmap Roadmap { get; }

    /// <summary>The guessed floor that the robot may yet see.</summary>
    public IReadOnlyList<Patch> Wanted => wanted;

    /// <inheritdoc cref="ExplorationReport.Frontiers"/>
    public ImmutableArray<Frontier> Frontiers { get; }

    /// <summary>In metres: how far the laser is counted on to show floor.</summary>
    public double SightRange => double.Max(SureRange, Parameters.SightShare * laser.Range);

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    /// <summary>In metres: so far even a beam without a return shows floor.</summary>
    private double SureRange => Sweep.NoReturnRangeOf(laser.Range) - Floor.Layout.Resolution;

    /// <summary>Whether the robot may be sent to a place.</summary>
    public bool MayStopAt(Point2 place) =>
        !memory.GivenUp.Exists(goal => (goal - place).Length < Parameters.GivenUpRadius);

    /// <summary>Whether a robot that turns as it needs to would see the floor at a point.</summary>
    public bool Sees(Point2 from, Point2 point)
    {
        var distance = (point - from).Length;
        if (distance <= SureRange)
            return Floor.IsClear(from, point);
        if (distance > SightRange)
            return false;
        var range = Floor.RangeThrough(from, point, laser.Range);
        return range > distance && double.IsFinite(range);
    }

    /// <summary>The earlier looks from about a place, which have shown all that it will.</summary>
    public ImmutableList<Pose2> LooksFrom(Point2 place) =>
        memory.Looks.FindAll(look => (look.Position - place).Length < Parameters.SameViewDistance);

    public bool WasFaced(ImmutableList<Pose2> looks, Point2 point) =>
        !looks.IsEmpty && looks.Exists(look => laser.Faces(look.ToLocal(point)));

    /// <summary>Keeps the patches that are wanted, and finds why a frontier has none.</summary>
    private ImmutableArray<Frontier> Sift(FloorGuess guess)
    {
        Dictionary<Point2, bool> isNear = [];
        var areas = new Dictionary<(int Frontier, UnreachedReason? Reason), double>();
        foreach (var patch in guess.Patches)
        {
            if (!isNear.TryGetValue(patch.Edge, out var isApproachable))
                isNear[patch.Edge] = isApproachable = IsApproachable(patch.Edge);
            var reason = isApproachable ? WhyNotWanted(patch) : UnreachedReason.NoWay;
            areas[(patch.Frontier, reason)] = areas.GetValueOrDefault((patch.Frontier, reason)) + patch.Area;
            if (reason is null)
                wanted.Add(patch);
        }
        var frontiers =
            from part in areas
            where part.Value >= Parameters.MinArea
            group part by part.Key.Frontier into parts
            let reason = parts.MaxBy(part => part.Value).Key.Reason
            select guess.Frontiers[parts.Key] with { Unreached = reason };
        return [.. frontiers.OrderByDescending(frontier => frontier.Length).Take(MaxReported)];
    }

    private bool IsApproachable(Point2 edge) =>
        IsSeenFromWithin(edge, Parameters.SameViewDistance) || IsSeenFromWithin(edge, Parameters.ApproachDistance);

    private bool IsSeenFromWithin(Point2 edge, double distance) =>
        Roadmap.Near(edge, distance).Any(node => Floor.IsClear(Roadmap[node].Point, edge));

    private UnreachedReason? WhyNotWanted(Patch patch)
    {
        foreach (var point in memory.Abandoned)
            if ((point - patch.Edge).Length < Parameters.GivenUpRadius)
                return UnreachedReason.GivenUp;
        foreach (var look in memory.Looks)
        {
            var isNear = (look.Position - patch.Point).Length <= SureRange;
            if (isNear && laser.Faces(look.ToLocal(patch.Point)) && Floor.IsClear(look.Position, patch.Point))
                return UnreachedReason.NotSeen;
        }
        return null;
    }
}
