using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.PathPlanning;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.Tests.PathPlanning;

public sealed class FrontierTests
{
    [Fact]
    public void A_corridor_is_guessed_to_go_on_between_its_walls()
    {
        var byWalls = new FloorGuess(Corridor(), extendsWalls: true);
        var plain = new FloorGuess(Corridor(), extendsWalls: false);

        Assert.Equal(2, Assert.Single(byWalls.Frontiers).Length, 0.01);
        var open = byWalls.Patches.Where(patch => patch.IsOpen).ToList();
        Assert.NotEmpty(open);
        Assert.All(open, patch => Assert.InRange(patch.Point.Y, 4, 6));
        Assert.Contains(plain.Patches, patch => patch.IsOpen && patch.Point.Y is < 4 or > 6);
        Assert.InRange(AreaOf(byWalls), 2 * 1.5, AreaOf(plain) - 1);

        static double AreaOf(FloorGuess guess) => guess.Patches.Sum(patch => patch.Area);
    }

    [Fact]
    public void A_tour_is_nearly_as_short_as_the_best_of_all_orders()
    {
        var random = new Random(1);
        var ratios = new List<double>();
        for (var round = 0; round < 50; round++)
        {
            var places = Enumerable.Range(0, 8).Select(_ => new Point2(random.Next(50), random.Next(50))).ToList();
            var distances = new float[8, 8];
            for (var at = 0; at < 64; at++)
                distances[at / 8, at % 8] = (float)(places[at / 8] - places[at % 8]).Length;

            var tour = new Tour(distances, [.. Enumerable.Range(0, 8)]).Improved();

            Assert.Equal(0, tour.Order[0]);
            Assert.Equal(Enumerable.Range(0, 8), tour.Order.Order());
            ratios.Add(tour.Length / Shortest(0, [.. Enumerable.Range(1, 7)]));

            double Shortest(int from, int[] left) => left.Length == 0
                ? 0
                : left.Min(next => distances[from, next] + Shortest(next, [.. left.Except([next])]));
        }
        Assert.InRange(ratios.Average(), 1, 1.02);
    }

    /// <summary>From x = 2 m, where it is shut, to 8 m; and from y = 4 m to 6 m.</summary>
    private static FloorGrid Corridor()
    {
        var grid = new OccupancyGrid(new(default, 0.05, 256, 256));
        for (var row = 79; row <= 120; row++)
            for (var column = 39; column < 160; column++)
                grid.Set(column, row, row is 79 or 120 || column == 39 ? Occupancy.Occupied : Occupancy.Free);
        var distances = new DistanceField(new(grid), null);
        return new(distances, distances);
    }
}
