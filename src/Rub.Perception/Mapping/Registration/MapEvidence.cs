using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>
/// What a scan shows of a map at one pose, in points that each stand for <see cref="LaserParameters.GlobalSpacing"/>.
/// </summary>
/// <param name="Points">All that the scan has.</param>
/// <param name="Near">Those that are near a surface and parallel to it, as stock is that has been put back.</param>
/// <param name="Known">Those that are where the map has anything, or free space.</param>
/// <param name="Standing">Those that are on a lasting wall.</param>
/// <param name="Breached">The map's own, through which beams go on into what it has never seen.</param>
internal readonly record struct MapEvidence(int Points, int Near, int Known, int Standing, int Breached)
{
    // Of the angle between two surfaces that are parallel.
    private const float MinCosine = 0.97f;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <param name="cloud">The scan's points, evenly spaced.</param>
    /// <param name="pose">In the frame of the map's middle.</param>
    public static MapEvidence Of(SavedMap map, FilteredScan scan, Surfel[] cloud, in Pose2 pose)
    {
        var transform = new FloatPose2(pose);
        var reference = map.Reference;
        var lasting = map.Lasting.Reference.Index;
        int near = 0, known = 0, standing = 0;
        foreach (var surfel in cloud)
        {
            var point = transform.Transform(surfel.Point);
            var normal = transform.Rotate(surfel.Normal);
            var nearest = reference.Index.FindNearest(point, normal);
            if (nearest is { } surface && IsAlike(normal, surface))
                near++;
            if (nearest is not null || reference.At(point) != Occupancy.Unknown)
                known++;
            if (lasting.FindNearest(point, normal)?.Distance <= Parameters.StockShiftSigma)
                standing++;
        }
        return new(cloud.Length, near, known, standing, CountBreached(map, scan, transform));
    }

    /// <summary>Clutter has no direction, so it must be where it was.</summary>
    private static bool IsAlike(Vector2 normal, NearestSurface surface) =>
        Vector2.Dot(normal, surface.Normal) >= MinCosine || surface.Offset.Length() <= Parameters.LastKernelScale;

    /// <summary>The holes are measured and not the beams, of which an open door near by lets many through.</summary>
    private static int CountBreached(SavedMap map, FilteredScan scan, in FloatPose2 transform)
    {
        HashSet<long> holes = [];
        foreach (var sweep in scan.Sweeps)
            foreach (var point in sweep.Points)
                if (BreachOf(map, transform.Transform(sweep.Origin), transform.Transform(point)) is { } hole)
                    holes.Add(SurfelCloud.CellOf(hole, Parameters.GlobalSpacing));
        return holes.Count;
    }

    /// <summary>
    /// Where a beam leaves the known world. Behind stock it soon meets more, and behind a partition that has been taken
    /// down it is on mapped floor.
    /// </summary>
    private static Vector2? BreachOf(SavedMap map, Vector2 origin, Vector2 end)
    {
        var reference = map.Reference;
        if (reference.At(end) != Occupancy.Unknown || reference.Index.FindNearest(end, Vector2.Zero) is not null)
            return null;
        var step = 0.5f * Parameters.OccupancyCell * Vector2.Normalize(origin - end);
        var steps = (int)(Vector2.Distance(origin, end) / step.Length());
        for (var at = 1; at < steps; at++)
        {
            var place = end + at * step;
            var occupancy = reference.At(place);
            if (occupancy == Occupancy.Unknown)
                continue;
            var wall = map.Lasting.Reference.Index.FindNearest(place, Vector2.Zero);
            var isDeep = wall is { } lasting
                ? float.Abs(Vector2.Dot(end - place, lasting.Normal)) >= Parameters.BreachDepthOfWall
                : Vector2.Distance(end, place) >= Parameters.BreachDepthOfStock;
            return occupancy == Occupancy.Occupied && isDeep ? place : null;
        }
        return null;
    }
}
