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
        Reference = map.With(LongWalls(Array.FindAll(early, surfel => IsSolid(surfel, map))));
    }

    /// <summary>The long walls of the first scans, unless later ones have seen through them.</summary>
    public ReferenceMap Reference { get; }

    /// <summary>What the first scans and the revisits both show, of any size; null for a map without those.</summary>
    public SurfelIndex? Revisited { get; }

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>From afar, the gap between two things in a row is filled in. From near by, beams pass it.</summary>
    private static bool IsSolid(Surfel surfel, ReferenceMap map)
    {
        var (point, normal, _) = surfel;
        var step = 0.5f * Parameters.OccupancyCell * normal;
        return normal != Vector2.Zero && !(IsFree(point - step) && IsFree(point) && IsFree(point + step));

        bool IsFree(Vector2 place) => map.At(place) == Occupancy.Free;
    }

    private static bool IsOn(SurfelIndex surfaces, Surfel surfel) =>
        surfaces.FindNearest(surfel.Point, surfel.Normal)?.Distance <= Parameters.WallRoughness;

    /// <summary>Grows each wall from neighbour to neighbour, so that it may be curved.</summary>
    private static Surfel[] LongWalls(Surfel[] surfels)
    {
        // Each cell's surfels are a linked list, which ends at -1.
        Dictionary<long, int> firstInCell = [];
        var nextInCell = new int[surfels.Length];
        for (var at = 0; at < surfels.Length; at++)
        {
            var cell = SurfelCloud.CellOf(surfels[at].Point, Parameters.MaxWallGap);
            nextInCell[at] = firstInCell.GetValueOrDefault(cell, -1);
            firstInCell[cell] = at;
        }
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
            for (var near = 0; near < 9; near++)
            {
                var place = surfel.Point + Parameters.MaxWallGap * new Vector2(near % 3 - 1, near / 3 - 1);
                var first = firstInCell.GetValueOrDefault(SurfelCloud.CellOf(place, Parameters.MaxWallGap), -1);
                for (var other = first; other >= 0; other = nextInCell[other])
                {
                    if (isTaken[other] || !Continues(surfel, surfels[other]))
                        continue;
                    isTaken[other] = true;
                    wall.Add(surfels[other]);
                }
            }
        }
    }

    private static bool Continues(Surfel surfel, Surfel next)
    {
        var gap = next.Point - surfel.Point;
        return gap.Length() <= Parameters.MaxWallGap
            && Vector2.Dot(surfel.Normal, next.Normal) >= MinCosine
            && float.Abs(Vector2.Dot(surfel.Normal, gap)) <= Parameters.WallRoughness;
    }

    private static float ExtentOf(List<Surfel> wall)
    {
        Vector2 low = wall[0].Point, high = low;
        foreach (var surfel in wall)
        {
            low = Vector2.Min(low, surfel.Point);
            high = Vector2.Max(high, surfel.Point);
        }
        return Vector2.Distance(low, high);
    }
}
