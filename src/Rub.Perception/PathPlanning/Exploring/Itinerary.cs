namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// The stops that are worth the drive, and a tour of them. In a tour 0 is the robot, and the stops are numbered from 1,
/// the nearest first. It is immutable.
/// </summary>
internal sealed class Itinerary
{
    // Each takes a search of the whole roadmap. Those beyond the nearest wait for a later choice.
    private const int MaxStops = 24;

    private readonly List<Stop> stops;
    private readonly float[][] fromStops;

    /// <param name="all">The nearest first.</param>
    public Itinerary(Roadmap roadmap, List<Stop> all)
    {
        // Far stops that are worth the drive by themselves must not be pushed out by near ones that are not.
        var kept = all.OrderBy(stop => roadmap.FromRobot[stop.Node] > stop.Prize).Take(MaxStops).ToHashSet();
        stops = all.FindAll(kept.Contains);
        fromStops = [.. stops.Select(stop => roadmap.DistancesFrom(stop.Node))];
        var distances = new float[stops.Count + 1, stops.Count + 1];
        for (var one = 1; one <= stops.Count; one++)
        {
            distances[0, one] = distances[one, 0] = roadmap.FromRobot[this[one].Node];
            // A robot that is too near a wall may be all that joins two.
            for (var other = 1; other < one; other++)
                distances[one, other] = distances[other, one] =
                    float.Min(fromStops[one - 1][this[other].Node], distances[0, one] + distances[0, other]);
        }
        var farthestFirst = Enumerable.Range(1, stops.Count).Reverse();
        var inserted = farthestFirst.Aggregate(new Tour(distances, [0]), (tour, stop) => tour.With(stop));
        Tour = Worthwhile(inserted.Improved());
    }

    /// <summary>From the robot.</summary>
    public Tour Tour { get; }

    public bool IsEmpty => Tour.Order.Count == 1;

    public Stop this[int number] => stops[number - 1];

    /// <summary>In weighted metres, from a stop to any node.</summary>
    public double Distance(int number, int node) => fromStops[number - 1][node];

    /// <summary>In metres, from a stop through all the others.</summary>
    public double RestAfter(int number) => Tour.From(number).Improved().Length;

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

        double Loss(int at) => tour.DetourAt(at) - this[tour.Order[at]].Prize;
    }
}
