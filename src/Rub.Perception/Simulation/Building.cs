using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>Straight walls, for a simulated laser to see.</summary>
internal sealed record Building(ImmutableArray<(Point2 From, Point2 To)> Walls)
{
    /// <summary>A corridor round a core, with rooms, pillars and cupboards. No two parts of it are alike.</summary>
    public static Building Office { get; } = new Building([])
        .With(
            -2, -1.5, 6, -1.5, 6, -5, 11, -5, 11, -1.5, 20, -1.5, 22, 1,
            22, 11.5, 14, 11.5, 14, 15, 5, 14, 5, 11.5, -2, 11.5, -2, -1.5)
        .With(
            1.5, 1.2, 13, 1.2, 13, 3, 15, 3, 15, 1.2, 18, 1.2, 18, 8.5,
            9, 8.5, 9, 6, 6.5, 6, 6.5, 8.5, 3, 8.5, 1.5, 7, 1.5, 1.2)
        .WithBox(3, -1.5, 0.8, 0.4).WithBox(8, -3.5, 0.5, 0.5).WithBox(16.2, -1.5, 1.2, 0.5).WithBox(21.4, 4, 0.6, 1.5)
        .WithBox(18, 6.5, 0.4, 0.6).WithBox(17, 11.1, 0.5, 0.4).WithBox(10.5, 12.3, 0.6, 0.6).WithBox(-2, 3.5, 0.5, 0.9)
        .WithBox(0.5, 11, 1.4, 0.5);

    /// <summary>Once round the corridor of <see cref="Office"/>, to where it began.</summary>
    public static ImmutableArray<Point2> OfficeLap { get; } =
        [new(0, 0), new(19, 0), new(20, 2), new(20, 10), new(0, 10), new(0, 0)];

    /// <param name="corners">x and y of one after another.</param>
    public Building With(params double[] corners)
    {
        Point2[] points = [.. corners.Chunk(2).Select(corner => new Point2(corner[0], corner[1]))];
        return new(Walls.AddRange(points.Zip(points.Skip(1))));
    }

    public Building WithBox(double x, double y, double width, double height) =>
        With(x, y, x + width, y, x + width, y + height, x, y + height, x, y);

    /// <summary>From a point to the nearest wall.</summary>
    public double DistanceTo(Point2 point) => Walls.Min(wall =>
    {
        var from = wall.From - point;
        var along = wall.To - wall.From;
        var share = -(from.X * along.X + from.Y * along.Y) / (along.Length * along.Length);
        return (from + double.Clamp(share, 0, 1) * along).Length;
    });

    /// <summary>How far a beam goes along a pose's x axis; infinity if it meets nothing.</summary>
    public double RangeFrom(in Pose2 beam)
    {
        var nearest = double.PositiveInfinity;
        foreach (var (from, to) in Walls)
        {
            var a = beam.ToLocal(from);
            var b = beam.ToLocal(to);
            var crossesBeam = (a.Y > 0) != (b.Y > 0);
            if (!crossesBeam)
                continue;
            var range = a.X + (b.X - a.X) * a.Y / (a.Y - b.Y);
            if (range > 0)
                nearest = double.Min(nearest, range);
        }
        return nearest;
    }
}
