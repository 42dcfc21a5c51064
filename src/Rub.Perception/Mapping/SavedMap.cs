using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception;

/// <summary>The scans of an earlier run, at their final poses. A robot that uses it never moves them.</summary>
public sealed class SavedMap
{
    /// <summary>
    /// In metres: no two of its poses may be further apart along an axis, or its tables would fill the memory.
    /// </summary>
    internal const double MaxExtent = 1500;

    // In metres: the side of a square for which it is noted whether the robot may be there.
    private const double Square = 2;

    private readonly Lazy<HashSet<(int, int)>> open;

    /// <param name="scans">At least one, the earliest first.</param>
    internal SavedMap(ImmutableArray<PosedScan> scans, Geodetic? datum = null)
    {
        Scans = scans;
        Datum = datum;
        var low = new Point2(scans.Min(scan => scan.Pose.X), scans.Min(scan => scan.Pose.Y));
        var high = new Point2(scans.Max(scan => scan.Pose.X), scans.Max(scan => scan.Pose.Y));
        Middle = new((low.X + high.X) / 2, (low.Y + high.Y) / 2, 0);
        Extent = double.Max(high.X - low.X, high.Y - low.Y);
        Reference = new([.. scans.Select(scan => scan with { Pose = Middle.Between(scan.Pose) })]);
        open = new(OpenSquares);
    }

    /// <summary>Its origin on the globe, where its axes point east and north. Null if that is not known.</summary>
    public Geodetic? Datum { get; }

    /// <summary>For a pose that could be anywhere in a building, facing any way.</summary>
    internal static Noise Anywhere { get; } = Noise.FromSigmas(1000, 1000, 10);

    internal ImmutableArray<PosedScan> Scans { get; }

    /// <summary>
    /// How many of the last scans are a site's later views of places that the earlier ones show too. A wall that both
    /// have has stood since it was first mapped.
    /// </summary>
    internal int RevisitCount { get; private init; }

    /// <summary><see cref="Reference"/> is in this frame, which keeps its numbers small.</summary>
    internal Pose2 Middle { get; }

    internal double Extent { get; }

    internal ReferenceMap Reference { get; }

    /// <summary>Step 0 of a robot that could be anywhere in the map.</summary>
    internal Frame FirstFrame =>
        new()
        {
            Start = Middle,
            Factors = [new PriorFactor(Key.Pose(Space.Planar, 0), Middle, Anywhere)],
        };

    /// <summary>Draws the occupancy grid, which takes a time that grows with the map.</summary>
    public OccupancyMap DrawGrid() => new(OccupancyGrid.Of(Scans, GridLayout.Around(Scans)));

    /// <summary>A map with later scans, in the same frame.</summary>
    /// <param name="earlier">Null if there is none; then there must be some scans.</param>
    /// <param name="revisits">See <see cref="RevisitCount"/>.</param>
    internal static SavedMap Extending(
        SavedMap? earlier, IEnumerable<PosedScan> scans, IReadOnlyCollection<PosedScan> revisits, Geodetic? datum) =>
        new([.. earlier?.Scans ?? [], .. scans, .. revisits], datum) { RevisitCount = revisits.Count };

    /// <summary>Makes now the tables that a robot's first search would otherwise wait for.</summary>
    internal void Prepare()
    {
        _ = Reference.Index;
        _ = Reference.Fine;
    }

    /// <summary>Whether the map has a scan from about this pose in <see cref="Middle"/>.</summary>
    internal bool WasSeenFrom(in Pose2 pose)
    {
        var inMap = Middle * pose;
        return Scans.Any(scan => Keyframe.SeesTheSame(scan.Pose.Between(inMap)));
    }

    /// <summary>
    /// Whether any free space is within so many metres of a point in <see cref="Middle"/>, along each axis.
    /// </summary>
    internal bool IsOpenNear(Point2 point, double distance)
    {
        var low = SquareOf(point - new Point2(distance, distance));
        var high = SquareOf(point + new Point2(distance, distance));
        for (var x = low.X; x <= high.X; x++)
            for (var y = low.Y; y <= high.Y; y++)
                if (open.Value.Contains((x, y)))
                    return true;
        return false;
    }

    private static (int X, int Y) SquareOf(Point2 point) =>
        ((int)double.Floor(point.X / Square), (int)double.Floor(point.Y / Square));

    private HashSet<(int, int)> OpenSquares()
    {
        var grid = Reference.Occupancy;
        HashSet<(int, int)> squares = [];
        for (var row = 0; row < grid.Layout.Height; row += 2)
            for (var column = 0; column < grid.Layout.Width; column += 2)
                if (grid[column, row] == Occupancy.Free)
                    squares.Add(SquareOf(grid.Layout.Origin + grid.Layout.Resolution * new Point2(column, row)));
        return squares;
    }
}
