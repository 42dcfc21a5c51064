using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// The stops that are worth the drive, and a tour of them. A stop's number in a tour is one more than in
/// <see cref="Stops"/>, since 0 is the robot. It is immutable.
/// </summary>
internal sealed class Itinerary
{
    // Each takes a search of the whole roadmap. Those beyond the nearest wait for a later choice.
    private const int MaxStops = 60;

    private readonly Survey survey;
    private readonly float[][] fromStops;

    /// <param name="earlier">The stops of the last tour, in its order.</param>
    public Itinerary(Survey survey, IEnumerable<Stop> stops, ImmutableArray<Point2> earlier)
    {
        this.survey = survey;
        var roadmap = survey.Roadmap;
        Stops = [.. stops.OrderBy(stop => roadmap.FromRobot[stop.Node]).Take(MaxStops)];
        fromStops = [.. Stops.Select(stop => roadmap.DistancesFrom(stop.Node))];
        var start = new Tour(Distances(), [0]);
        var afresh = Enumerable.Range(1, Stops.Length).Reverse().Aggregate(start, (tour, stop) => tour.With(stop));
        Tour = Worthwhile(new[] { Resumed(earlier).Improved(), afresh.Improved() }.MinBy(tour => tour.Length)!);
    }

    public ImmutableArray<Stop> Stops { get; }

    /// <summary>From the robot.</summary>
    public Tour Tour { get; }

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    public Stop StopOf(int number) => Stops[number - 1];

    public Point2 PlaceOf(int number) => survey.Roadmap[StopOf(number).Node].Point;

    /// <summary>In metres, from a stop to any node.</summary>
    public double Distance(int number, int node) => fromStops[number - 1][node];

    private float[,] Distances()
    {
        var distances = new float[Stops.Length + 1, Stops.Length + 1];
        bool[] isOpen = [.. Stops.Select(IsOpen)];
        for (var one = 1; one <= Stops.Length; one++)
        {
            distances[0, one] = distances[one, 0] = survey.Roadmap.FromRobot[StopOf(one).Node];
            for (var other = 1; other < one; other++)
            {
                // A robot that is too near a wall may be all that joins two.
                var distance = double.Min(Distance(one, StopOf(other).Node), distances[0, one] + distances[0, other]);
                if (isOpen[one - 1] && isOpen[other - 1])
                    distance = double.Min(distance, Parameters.OpenLink * (PlaceOf(one) - PlaceOf(other)).Length);
                distances[one, other] = distances[other, one] = (float)distance;
            }
        }
        return distances;
    }

    /// <summary>Where the guess ends without a wall the floor goes on, and may join any other such end.</summary>
    private bool IsOpen(Stop stop) =>
        Array.Exists(stop.Patches, patch => survey.Wanted[patch].Depth > Parameters.GuessDepth - 1);

    /// <summary>The stops that the last tour had in its order, and the others where they add least.</summary>
    private Tour Resumed(ImmutableArray<Point2> earlier)
    {
        var numbers = Enumerable.Range(1, Stops.Length).ToList();
        var known = earlier
            .Select(place => numbers.Find(stop => (PlaceOf(stop) - place).Length < Parameters.SameViewDistance))
            .Prepend(0)
            .Distinct()
            .ToArray();
        return numbers.Except(known).Aggregate(new Tour(Distances(), known), (tour, stop) => tour.With(stop));
    }

    private Tour Worthwhile(Tour tour)
    {
        while (tour.Order.Count > 1)
        {
            var worst = Enumerable.Range(1, tour.Order.Count - 1).MaxBy(Loss);
            if (Loss(worst) <= 0)
                break;
            tour = tour.Without(tour.Order[worst]);
        }
        return tour;

        double Loss(int at) => tour.DetourAt(at) - Parameters.DrivePerArea * StopOf(tour.Order[at]).Area;
    }
}
