using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception;

/// <summary>
/// The scans of an earlier run at their final poses, or a grid from another tool. A robot that uses it never moves it.
/// </summary>
public sealed class SavedMap
{
    /// <summary>
    /// In metres: no two of its poses may be further apart along an axis, or its tables would fill the memory.
    /// </summary>
    internal const double MaxExtent = 1500;

    // In metres: the side of a square for which it is noted whether the robot may be there.
    private const double Square = 2;

    // Of an imported grid. With more, its scans would fill the memory.
    private const int MaxViewpoints = 20_000;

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

    /// <summary>Null unless it began as a grid from another tool. Every grid that is drawn starts from it.</summary>
    internal ImportedGrid? Imported { get; init; }

    /// <summary>How many of the first scans were cast in <see cref="Imported"/>. They are only for matching.</summary>
    internal int SyntheticCount { get; init; }

    /// <summary>The scans that a laser has taken.</summary>
    internal ImmutableArray<PosedScan> RealScans => Scans[SyntheticCount..];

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
    internal Frame FirstFrame => FirstFrameAt(Middle, Anywhere);

    /// <summary>Draws the occupancy grid, which takes a time that grows with the map.</summary>
    public OccupancyMap DrawGrid() => DrawGrid(int.MaxValue);

    /// <summary>Step 0 of a robot whose user has said about where it starts.</summary>
    internal static Frame FirstFrameNear(Pose2 start)
    {
        var sigma = LaserParameters.Default.GivenTranslationSigma;
        return FirstFrameAt(start, Noise.FromSigmas(sigma, sigma, LaserParameters.Default.GivenRotationSigma));
    }

    /// <param name="name">Of its file, for errors.</param>
    /// <exception cref="InputException">No robot could be found in it, or it is too large.</exception>
    internal static SavedMap Of(ImportedGrid grid, string name)
    {
        if (grid.Extent > MaxExtent)
            throw new InputException(
                $"{name}: the map is {grid.Extent:N0} m across, and the limit is {MaxExtent:N0} m; check resolution");
        var viewpoints = Viewpoints.Of(grid).Take(MaxViewpoints + 1).ToList();
        if (viewpoints.Count > MaxViewpoints)
            throw new InputException(
                $"{name}: the map takes more than the limit of {MaxViewpoints:N0} views to cover; crop it");
        ImmutableArray<PosedScan> scans =
            [.. viewpoints.Select(place => SyntheticScan.Cast(grid, place)).Where(one => one.Scan.Points.Length > 0)];
        if (scans.IsEmpty)
            throw new InputException(
                $"{name}: the map has no free floor with a wall in sight; check its negate, thresholds and resolution");
        return new(scans) { Imported = grid, SyntheticCount = scans.Length };
    }

    /// <summary>A map with later scans, in the same frame.</summary>
    /// <param name="earlier">Null if there is none; then there must be some scans.</param>
    /// <param name="revisits">See <see cref="RevisitCount"/>.</param>
    internal static SavedMap Extending(
        SavedMap? earlier, IEnumerable<PosedScan> scans, IReadOnlyCollection<PosedScan> revisits, Geodetic? datum) =>
        new([.. earlier?.Scans ?? [], .. scans, .. revisits], datum)
        {
            RevisitCount = revisits.Count,
            Imported = earlier?.Imported,
            SyntheticCount = earlier?.SyntheticCount ?? 0,
        };

    /// <summary>Where the cells of its grid lie. That takes much less time than to draw them.</summary>
    /// <param name="maxAcross">In cells. They are made larger until no side has more.</param>
    internal GridLayout LayoutOfGrid(int maxAcross) =>
        Imported?.Layout.GrownAround(RealScans, maxAcross)
        ?? GridLayout.Around(Scans, maxAcross: maxAcross, hasTrails: true);

    /// <inheritdoc cref="LayoutOfGrid"/>
    internal OccupancyMap DrawGrid(int maxAcross) => DrawGrid(LayoutOfGrid(maxAcross));

    internal OccupancyMap DrawGrid(GridLayout layout)
    {
        var drawn = new EvidenceGrid(Imported?.DrawOn(layout) ?? new(layout));
        foreach (var scan in RealScans)
            drawn.Insert(scan);
        return new(drawn.Grid);
    }

    /// <summary>Makes now the tables that a robot's first search would otherwise wait for.</summary>
    internal void Prepare()
    {
        _ = Reference.Index;
        _ = Reference.Fine;
    }

    /// <summary>Whether a laser at a point of the map's frame could see any of the floor that was mapped.</summary>
    internal bool IsInReach(Point2 point) =>
        Scans.Any(scan => (scan.Pose.Position - point).Length <= FilteredScan.MaxRange);

    /// <summary>Whether the map has a scan from about this pose in <see cref="Middle"/>.</summary>
    internal bool WasSeenFrom(in Pose2 pose)
    {
        var inMap = Middle * pose;
        return Scans.Skip(SyntheticCount).Any(scan => Keyframe.SeesTheSame(scan.Pose.Between(inMap)));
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

    private static Frame FirstFrameAt(Pose2 pose, Noise noise) =>
        new() { Start = pose, Factors = [new PriorFactor(Key.Pose(Space.Planar, 0), pose, noise)] };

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
