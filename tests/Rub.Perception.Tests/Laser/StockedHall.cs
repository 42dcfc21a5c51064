using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Laser;

/// <summary>A drawn hall with double rows of pallets, aisles between them, and people who walk there.</summary>
internal sealed class StockedHall
{
    private const double Margin = 3.5, PalletLength = 1.2, PalletDepth = 1, Filled = 0.75;

    private readonly int seed, rows, bays;
    private readonly double pitch, aisle, shift;
    private readonly Building shell;
    private readonly Lazy<SavedMap> map;

    /// <param name="seed">It draws the hall's size, its aisles and bays, and the robots' laser.</param>
    /// <param name="shift">In metres: how far a pallet may be from its slot's middle, along each axis.</param>
    public StockedHall(int seed, double shift = 0.15)
    {
        var random = new Random(seed);
        this.seed = seed;
        this.shift = shift;
        rows = random.Next(2, 4);
        bays = random.Next(8, 24);
        pitch = 1.35 + 0.5 * random.NextDouble();
        aisle = 2.4 + random.NextDouble();
        shell = new Building([]).WithBox(-Margin, -aisle / 2, Length + 2 * Margin, rows * RowPitch + aisle)
            .WithBox(-Margin, 1, 0.6, 2.2);
        map = new(() => new([.. ScansOf(Stock())]));
    }

    /// <summary>Of the first stock.</summary>
    public SavedMap Map => map.Value;

    /// <summary>Up one aisle and down the next, from the origin.</summary>
    public List<Pose2> Route
    {
        get
        {
            var corners =
                from row in Enumerable.Range(0, rows + 1)
                from isFar in new[] { row % 2 == 1, row % 2 == 0 }
                select new Point2(isFar ? Length + Margin / 2 : -Margin / 2, row * RowPitch);
            return LaserDrive.Along([new(0, 0), .. corners.Skip(1)], stride: 0.25);
        }
    }

    private double Length => bays * pitch;

    private double RowPitch => aisle + 2 * (PalletDepth + 0.3);

    private LaserScan Laser => (seed % 3) switch
    {
        0 => new(-double.Pi, double.Tau / 360, 0, 12, [.. new float[360]]),
        1 => new(-0.75 * double.Pi, double.Pi / 180, 0, 20, [.. new float[271]]),
        _ => new(-double.Pi / 2, double.Pi / 180, 0, 8, [.. new float[181]]),
    };

    /// <summary>A drive's frames, with a first pose that the user gives.</summary>
    public static Frame[] FramesFrom(Pose2 told, LaserDrive drive)
    {
        var prior = new PriorFactor(Key.Pose(Space.Planar, 0), told, Noise.FromSigmas(0.1, 0.1, 0.05));
        return [.. drive.ToLog().Unanchored(new() { Start = told, Factors = [prior] }).Steps.Select(one => one.Frame)];
    }

    /// <param name="moved">The share of the slots that are stocked anew.</param>
    /// <param name="day">Each has its own new stock.</param>
    public Building Stock(double moved = 0, int day = 1)
    {
        Random first = new(seed), later = new(seed + 1000 * day);
        var hall = shell;
        for (var slot = 0; slot < 2 * rows * bays; slot++)
        {
            var (line, bay) = int.DivRem(slot, bays);
            var pallet = Draw(first);
            if (later.NextDouble() < moved)
                pallet = Draw(later);
            var x = (bay + 0.5) * pitch - PalletLength / 2;
            var y = line / 2 * RowPitch + aisle / 2 + 0.15 + line % 2 * (PalletDepth + 0.3);
            if (pallet is { } offset)
                hall = hall.WithBox(x + offset.X, y + offset.Y, PalletLength, PalletDepth);
        }
        return hall;

        Point2? Draw(Random random)
        {
            var offset = new Point2(shift * (2 * random.NextDouble() - 1), shift * (2 * random.NextDouble() - 1));
            return random.NextDouble() < Filled ? offset : null;
        }
    }

    /// <param name="path">By default, the whole route.</param>
    public LaserDrive Drive(Building hall, int people = 6, IReadOnlyList<Pose2> path = null) =>
        new(path ?? Route, seed + people)
        {
            Laser = Laser,
            RangeSigma = 0.015,
            World = step => Enumerable.Range(0, people).Aggregate(hall, (world, one) => WithPerson(world, one, step)),
        };

    /// <summary>Along the route, at their true poses.</summary>
    public IEnumerable<PosedScan> ScansOf(Building hall) => Drive(hall, people: 0).Readings()
        .Zip(Route, (reading, pose) => new PosedScan(FilteredScan.Of(reading.Scan), pose))
        .Where((_, step) => step % 2 == 0);

    /// <summary>Each walks up and down one side of an aisle.</summary>
    private Building WithPerson(Building hall, int person, int step)
    {
        var walked = (7.3 * person + (0.15 + 0.03 * person) * step) % (2 * Length);
        var y = person % (rows + 1) * RowPitch + (person % 2 == 0 ? 0.55 : -0.9);
        return hall.WithBox(double.Abs(walked - Length), y, 0.3, 0.35);
    }
}
