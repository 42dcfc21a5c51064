using MathNet.Numerics.Distributions;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Grids;

/// <summary>Scans all round at their true poses, with a centimetre of noise.</summary>
internal sealed class TrueScans(int seed = 1)
{
    private const int Beams = 360;

    private readonly Random random = new(seed);

    public double Range { get; init; } = 12;

    /// <summary>Panes along the x axis. They return only beams within <see cref="GlassAngle"/> of square.</summary>
    public Building Glass { get; init; } = new([]);

    public double GlassAngle { get; init; } = double.DegreesToRadians(10);

    /// <summary>How many cells of a box are occupied.</summary>
    public static int WallsIn(OccupancyGrid grid, double x, double y, double width, double height)
    {
        var low = grid.Layout.CellOf(new(x, y));
        var high = grid.Layout.CellOf(new(x + width, y + height));
        return Enumerable.Range(low.Row, high.Row - low.Row + 1).Sum(row => Enumerable
            .Range(low.Column, high.Column - low.Column + 1).Count(column => grid[column, row] == Occupancy.Occupied));
    }

    public static OccupancyGrid Draw(params IEnumerable<PosedScan> scans) => new SavedMap([.. scans]).DrawGrid().Grid;

    public PosedScan At(Building world, double x, double y)
    {
        var pose = new Pose2(x, y, double.Tau * random.NextDouble());
        var ranges = Enumerable.Range(0, Beams).Select(beam =>
        {
            var ray = pose * new Pose2(0, 0, beam * double.Tau / Beams);
            var meetsGlass = double.Abs(double.Sin(ray.Heading)) >= double.Cos(GlassAngle);
            var range = double.Min(world.RangeFrom(ray), meetsGlass ? Glass.RangeFrom(ray) : double.PositiveInfinity);
            return (float)(range + Normal.Sample(random, 0, 0.01));
        });
        return new(FilteredScan.Of(new(0, double.Tau / Beams, 0.1, Range, [.. ranges])), pose);
    }

    /// <summary>On a line along the x axis.</summary>
    public PosedScan[] Along(Building world, double from, double to, double y, double stride) =>
    [
        .. Enumerable.Range(0, (int)(double.Abs(to - from) / stride) + 1)
            .Select(at => At(world, from + double.CopySign(at * stride, to - from), y)),
    ];
}
