using MathNet.Numerics.Random;
using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>A floor plan with what comes and goes on it: pallets, and people who keep out of the robots' way.</summary>
internal sealed class LiveFloor
{
    // In metres: how far off its slot's middle a pallet may be put, along each axis.
    private const double Slack = 0.15;

    // In metres. A person walks a stride with each step, and nothing is put or walks within the berth of a robot.
    private const double PersonRadius = 0.18, Stride = 0.25, Berth = 1.2;

    // In metres: people begin this near to a robot's start.
    private const double Surroundings = 15;

    private const int TriesToPlace = 100;

    private readonly FloorPlan plan;
    private readonly Stock stock;
    private readonly Random random;
    private readonly Pallet?[] slots;
    private readonly List<Pose2> people = [];
    private readonly List<Disc> bodies = [];
    private Pallet[] pallets = [];
    private int step;

    /// <param name="fleet">Null for a floor on which nothing changes.</param>
    public LiveFloor(FloorPlan plan, FleetSetup? fleet, int seed)
    {
        this.plan = plan;
        stock = fleet?.Stock ?? Stock.None;
        random = new MersenneTwister(seed, threadSafe: false);
        slots = new Pallet?[stock.Slots.Length];
        Point2[] robots = [.. (fleet?.Starts ?? []).Select(start => start.Position)];
        Restock(1, robots);
        for (var person = 0; person < fleet?.People; person++)
            people.AddRange(Enumerable.Range(0, TriesToPlace)
                .Select(_ => robots[person % robots.Length] + Within(Surroundings))
                .Where(place => MayStandAt(place, robots))
                .Select(place => new Pose2(place.X, place.Y, AnyHeading()))
                .Take(1));
    }

    /// <summary>From 0.</summary>
    public int Shift => step / stock.ShiftSteps;

    public IReadOnlyList<Pallet> Pallets => pallets;

    /// <summary>Adds a robot that the others see, and can touch.</summary>
    /// <returns>Its number.</returns>
    public int AddBody(Disc body)
    {
        bodies.Add(body);
        return bodies.Count - 1;
    }

    public void MoveBody(int body, Point2 centre) => bodies[body] = bodies[body] with { Centre = centre };

    /// <summary>Whether a robot would run into another, if it moved to a place.</summary>
    public bool TouchesBody(int body, Point2 to) => bodies.Where((_, other) => other != body).Any(other =>
        (other.Centre - to).Length < double.Min(
            other.Radius + bodies[body].Radius, (other.Centre - bodies[body].Centre).Length));

    /// <summary>One step of time.</summary>
    /// <param name="robots">Where they truly are.</param>
    public void Advance(IReadOnlyList<Point2> robots)
    {
        if (++step % stock.ShiftSteps == 0)
            Restock(stock.Moved, robots);
        for (var at = 0; at < people.Count; at++)
        {
            var person = people[at];
            var ahead = person * new Pose2(Stride, 0, 0);
            var isLeaving = Clearance(ahead.Position, robots) > Clearance(person.Position, robots);
            var mayWalk = MayStandAt(ahead.Position, isLeaving ? [] : robots);
            people[at] = mayWalk ? ahead : new(person.X, person.Y, AnyHeading());
        }
    }

    /// <inheritdoc cref="FloorPlan.RangeFrom"/>
    public double RangeFrom(in Pose2 beam, double maxRange)
    {
        var range = double.PositiveInfinity;
        foreach (var pallet in pallets)
            range = double.Min(range, pallet.RangeFrom(beam));
        foreach (var person in people)
            range = double.Min(range, new Disc(person.Position, PersonRadius).RangeFrom(beam));
        // A beam does not meet the body that it starts in.
        foreach (var body in bodies)
            range = double.Min(range, body.RangeFrom(beam));
        return double.Min(range, plan.RangeFrom(beam, double.Min(range, maxRange)));
    }

    /// <summary>Whether a disc that moves a short way meets a wall or a pallet. People step aside.</summary>
    public bool TouchesBetween(Point2 from, Point2 to, double radius) =>
        plan.TouchesBetween(from, to, radius) || TouchesPallet(to, radius);

    private static double Clearance(Point2 place, IReadOnlyList<Point2> robots) =>
        robots.Select(robot => (robot - place).Length).DefaultIfEmpty(double.PositiveInfinity).Min();

    private bool TouchesPallet(Point2 centre, double radius) =>
        Array.Exists(pallets, pallet => pallet.DistanceTo(centre) <= radius);

    private bool MayStandAt(Point2 place, IReadOnlyList<Point2> robots) =>
        !plan.Touches(place, PersonRadius) && !TouchesPallet(place, PersonRadius) && Clearance(place, robots) > Berth;

    private void Restock(double share, IReadOnlyList<Point2> robots)
    {
        int[] order = [.. Enumerable.Range(0, slots.Length)];
        random.Shuffle(order);
        foreach (var slot in order.Take((int)double.Round(share * slots.Length)))
        {
            var pallet = new Pallet(stock.Slots[slot] + Within(Slack), stock.Size);
            var isFilled = random.NextDouble() < stock.Filled && robots.All(at => pallet.DistanceTo(at) > Berth);
            slots[slot] = isFilled ? pallet : null;
        }
        pallets = [.. slots.OfType<Pallet>()];
    }

    private Point2 Within(double distance) =>
        distance * new Point2(2 * random.NextDouble() - 1, 2 * random.NextDouble() - 1);

    private double AnyHeading() => double.Tau * random.NextDouble();
}
