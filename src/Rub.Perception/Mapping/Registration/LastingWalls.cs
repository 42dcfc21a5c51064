using System.Numerics;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// The surfaces of a map that are likely to be there still. A long, unbroken wall is the building's, and a short one
/// may be stock. In a site, what has stood from the first scans to the latest has shown that it lasts.
/// </summary>
internal sealed class LastingWalls
{
    // Of the angle between the normals of two neighbours on one wall.
    private const float MinCosine = 0.95f;

    /// <param name="map">All of it.</param>
    /// <param name="revisitCount">How many of its last scans are later views of what the others show.</param>
    public LastingWalls(ReferenceMap map, int revisitCount)
    {
        var early = map.Surfels;
        if (revisitCount > 0)
        {
            var all = SurfelCloud.Merge([.. map.Scans.SkipLast(revisitCount)], Parameters.SurfelSpacing);
            early = Array.FindAll(all, surfel => !map.IsClear(surfel.Point));
            var late = SurfelCloud.Merge([.. map.Scans.TakeLast(revisitCount)], Parameters.SurfelSpacing);
            var latest = new SurfelIndex(late);
            Revisited = new(Array.FindAll(early, surfel => IsOn(latest, surfel)));
        }
        var walls = LongWalls(Array.FindAll(early, surfel => surfel.Normal != Vector2.Zero));
        Index = new(walls);
        Points = SurfelCloud.Downsample(walls, Parameters.GlobalSpacing, int.MaxValue);
    }

    /// <summary>The long walls of the first scans, unless later ones have seen through them.</summary>
    public SurfelIndex Index { get; }

    /// <summary>The same, each for about <see cref="LaserParameters.GlobalSpacing"/> of wall.</summary>
    public Surfel[] Points { get; }

    /// <summary>What the first scans and the revisits both show, of any size; null for a map without those.</summary>
    public SurfelIndex? Revisited { get; }

    private static LaserParameters Parameters => LaserParameters.Default;

    private static bool IsOn(SurfelIndex surfaces, Surfel surfel) =>
        surfaces.FindNearest(surfel.Point, surfel.Normal)?.Distance <= Parameters.WallRoughness;

    /// <summary>Grows each wall from neighbour to neighbour, so that it may be curved.</summary>
    private static Surfel[] LongWalls(Surfel[] surfels)
    {
        var byCell = Enumerable.Range(0, surfels.Length).ToLookup(at => CellOf(surfels[at].Point));
        var isTaken = new bool[surfels.Length];
        List<Surfel> walls = [];
        for (var seed = 0; seed < surfels.Length; seed++)
        {
            if (isTaken[seed])
                continue;
            isTaken[seed] = true;
            List<Surfel> wall = [surfels[seed]];
            for (var at = 0; at < wall.Count; at++)
                TakeNeighbours(wall[at], wall);
            if (ExtentOf(wall) >= Parameters.MinLastingLength)
                walls.AddRange(wall);
        }
        return [.. walls];

        void TakeNeighbours(Surfel surfel, List<Surfel> wall)
        {
            var (column, row) = CellOf(surfel.Point);
            for (var near = 0; near < 9; near++)
                foreach (var other in byCell[(column - 1 + near % 3, row - 1 + near / 3)])
                    if (!isTaken[other] && Continues(surfel, surfels[other]))
                    {
                        isTaken[other] = true;
                        wall.Add(surfels[other]);
                    }
        }
    }

    private static (int Column, int Row) CellOf(Vector2 point) =>
        ((int)float.Floor(point.X / Parameters.MaxWallGap), (int)float.Floor(point.Y / Parameters.MaxWallGap));

    private static bool Continues(Surfel surfel, Surfel next)
    {
        var gap = next.Point - surfel.Point;
        return gap.Length() <= Parameters.MaxWallGap
            && Vector2.Dot(surfel.Normal, next.Normal) >= MinCosine
            && float.Abs(Vector2.Dot(surfel.Normal, gap)) <= Parameters.WallRoughness;
    }

    private static float ExtentOf(List<Surfel> wall)
    {
        var points = wall.Select(surfel => surfel.Point).ToList();
        return Vector2.Distance(points.Aggregate(Vector2.Min), points.Aggregate(Vector2.Max));
    }
}
