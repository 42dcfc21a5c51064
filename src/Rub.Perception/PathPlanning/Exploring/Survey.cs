using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>What is left to see, and from where: all that both rules choose from. It is immutable.</summary>
internal sealed class Survey
{
    private const int MaxReported = 100;

    // What a metre counts for more: on guessed floor, near another robot, and where the laser has no wall in range.
    private const double GuessedWeight = 0.3, PeerWeight = 2, BlindWeight = 3;

    // Of the laser's range: a wall that is further off gives too few returns to match.
    private const double CoastingShare = 0.6;

    private readonly ExplorationMemory memory;
    private readonly LaserModel laser;
    private readonly List<Patch> wanted = [];
    private readonly FloorGuess guess;

    // In square metres: what lies beyond each frontier, by why it is not wanted.
    private readonly Dictionary<(int Frontier, UnreachedReason? Reason), double> areas = [];

    public Survey(PlanningContext context, ExplorationMemory memory, ExplorePolicy policy)
    {
        var isByBelief = policy.Rule == ExplorationRule.Belief;
        this.memory = memory;
        laser = context.LaserModel;
        Floor = new(context.Walls, context.Distances);
        guess = new(Floor, extendsWalls: isByBelief);
        Point2[] peers = [.. context.Map.Site?.Peers ?? []];
        var fromWalls = isByBelief && policy.Objective.HeedsUncertainty ? Floor.DistancesFromWalls() : null;
        Roadmap = new(context.Costmap, Floor, context.Pose.Position, WeightAt);
        Sift();

        double WeightAt(int cell)
        {
            var weight = Floor.Cells[cell] == Exploring.Floor.Seen ? 1 : 1 + GuessedWeight;
            foreach (var peer in peers)
                weight += (peer - Floor.CentreOf(cell)).Length < Parameters.PeerDistance ? PeerWeight : 0;
            if (fromWalls is null)
                return weight;
            var blindness = (fromWalls[cell] / laser.Range - CoastingShare) / (1 - CoastingShare);
            return weight + BlindWeight * double.Clamp(blindness, 0, 1);
        }
    }

    public FloorGrid Floor { get; }

    public Roadmap Roadmap { get; }

    /// <summary>The guessed floor that the robot may yet see.</summary>
    public IReadOnlyList<Patch> Wanted => wanted;

    /// <inheritdoc cref="ExplorationReport.Frontiers"/>
    public ImmutableArray<Frontier> Frontiers => Named(isDone: false);

    /// <summary>For a robot that stops: one is out of reach if a part of it is, as that beyond a narrow door.</summary>
    public ImmutableArray<Frontier> FrontiersAtEnd => Named(isDone: true);

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    /// <summary>In metres: so far even a beam without a return shows floor.</summary>
    private double SureRange => Sweep.NoReturnRangeOf(laser.Range) - Floor.Layout.Resolution;

    /// <summary>Whether the robot may be sent to a place.</summary>
    public bool MayStopAt(Point2 place) => !IsNearAny(memory.GivenUp, place);

    /// <summary>Whether a robot that turns as it needs to would see the floor at a point.</summary>
    public bool Sees(Point2 from, Point2 point) => (point - from).Length <= SureRange && Floor.IsClear(from, point);

    /// <summary>The same for a place that it may be sent to, and that has not failed to show the point.</summary>
    public bool WouldShow(Point2 place, Point2 point) =>
        Sees(place, point) && MayStopAt(place) && !HasFaced(place, point);

    public bool HasLookedFrom(Point2 place) => memory.Looks.Any(look => IsFrom(look, place));

    private static bool IsFrom(in Pose2 look, Point2 place) =>
        (look.Position - place).Length < Parameters.SameViewDistance;

    private static bool IsNearAny(ImmutableArray<Point2> givenUp, Point2 point)
    {
        foreach (var other in givenUp)
            if ((other - point).Length < Parameters.GivenUpRadius)
                return true;
        return false;
    }

    private bool HasFaced(Point2 place, Point2 point)
    {
        foreach (var look in memory.Looks)
            if (IsFrom(look, place) && laser.Faces(look.ToLocal(point)))
                return true;
        return false;
    }

    /// <summary>Keeps the patches that are wanted, and finds why a frontier has none.</summary>
    private void Sift()
    {
        Dictionary<Point2, bool> isNear = [];
        foreach (var patch in guess.Patches.Where(patch => memory.Boundary?.Contains(patch.Edge) != false))
        {
            if (!isNear.TryGetValue(patch.Edge, out var isApproachable))
                isNear[patch.Edge] = isApproachable = IsApproachable(patch.Edge);
            var reason = isApproachable ? WhyNotWanted(patch) : UnreachedReason.NoWay;
            areas[(patch.Frontier, reason)] = areas.GetValueOrDefault((patch.Frontier, reason)) + patch.Area;
            if (reason is null)
                wanted.Add(patch);
        }
    }

    private ImmutableArray<Frontier> Named(bool isDone)
    {
        var frontiers =
            from part in areas
            where part.Value >= Parameters.MinArea
            group part by part.Key.Frontier into parts
            let isOpen = !isDone && parts.Any(part => part.Key.Reason is null)
            let largest = parts.MaxBy(part => (part.Key.Reason is not null, part.Value))
            select guess.Frontiers[parts.Key] with { Unreached = isOpen ? null : largest.Key.Reason };
        return [.. frontiers.OrderByDescending(frontier => frontier.Length).Take(MaxReported)];
    }

    private bool IsApproachable(Point2 edge) =>
        IsSeenFromWithin(edge, Parameters.SameViewDistance) || IsSeenFromWithin(edge, Parameters.MaxApproach);

    private bool IsSeenFromWithin(Point2 edge, double distance) =>
        Roadmap.Near(edge, distance).Any(node => Floor.IsClear(Roadmap[node].Point, edge));

    private UnreachedReason? WhyNotWanted(Patch patch)
    {
        if (IsNearAny(memory.Abandoned, patch.Edge))
            return UnreachedReason.GivenUp;
        foreach (var look in memory.Looks)
            if (Sees(look.Position, patch.Point) && laser.Faces(look.ToLocal(patch.Point)))
                return UnreachedReason.NotSeen;
        return null;
    }
}
