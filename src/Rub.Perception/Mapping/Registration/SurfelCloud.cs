using System.Numerics;
using System.Runtime.InteropServices;

namespace Rub.Perception.Mapping.Registration;

/// <summary>A point on something that a laser has seen.</summary>
/// <param name="Normal">Zero if it is on no wall.</param>
/// <param name="Weight">How many returns it stands for.</param>
internal readonly record struct Surfel(Vector2 Point, Vector2 Normal, float Weight = 1);

/// <summary>Makes the surfels that are matched, and that are matched against.</summary>
internal static class SurfelCloud
{
    // What is filled in was not seen, so real returns outweigh it.
    private const float FillWeight = 0.1f;

    private const int Directions = 5;

    private static LaserParameters Parameters => LaserParameters.Default;

    public static Surfel[] Of(FilteredScan scan)
    {
        var normals = scan.Normals;
        var surfels = new Surfel[normals.Length];
        for (var at = 0; at < surfels.Length; at++)
            surfels[at] = new(scan.Points[at], normals[at]);
        return surfels;
    }

    /// <summary>
    /// Several scans as one, with the gaps in their walls filled. Far along a corridor returns are sparse, so a scan
    /// would otherwise fit best where the last one was taken.
    /// </summary>
    /// <param name="spacing">What is this near, and faces the same way, is averaged.</param>
    public static Surfel[] Merge(IReadOnlyList<PosedScan> scans, float spacing)
    {
        Dictionary<long, Surfel> sums = new(int.Min(1 << 16, 100 * scans.Count));
        foreach (var (sweep, robot) in scans.SelectMany(posed => posed.Scan.Sweeps, (posed, one) => (one, posed.Pose)))
        {
            var points = sweep.Points;
            var segments = sweep.Segments;
            var pose = new FloatPose2(robot);
            for (var at = 0; at < points.Length; at++)
            {
                var point = pose.Transform(points[at]);
                var normal = pose.Rotate(segments.Normals[at]);
                Add(sums, spacing, new(point, normal));
                if (!segments.Joins(at))
                    continue;
                var gap = pose.Rotate(points[at + 1] - points[at]);
                if (gap.Length() > Parameters.MaxFillGap)
                    continue;
                var parts = (int)(gap.Length() / Parameters.FillSpacing) + 1;
                for (var part = 1; part < parts; part++)
                    Add(sums, spacing, new(point + gap * part / parts, normal, FillWeight));
            }
        }
        return Means(sums);
    }

    /// <summary>Averages on a coarser grid, and then picks evenly if there are still too many.</summary>
    public static Surfel[] Downsample(Surfel[] surfels, float spacing, int maxCount)
    {
        Dictionary<long, Surfel> sums = new(surfels.Length);
        foreach (var surfel in surfels)
            Add(sums, spacing, surfel);
        var means = Means(sums);
        if (means.Length <= maxCount)
            return means;
        return [.. Enumerable.Range(0, maxCount).Select(at => means[(int)((long)at * means.Length / maxCount)])];
    }

    /// <summary>A number for the square of a grid that a point is in.</summary>
    public static long CellOf(Vector2 point, float side)
    {
        var cell = point / side;
        return (long)float.Floor(cell.X) * 1_000_003 + (long)float.Floor(cell.Y);
    }

    private static void Add(Dictionary<long, Surfel> sums, float spacing, Surfel surfel)
    {
        var (point, normal, weight) = surfel;
        var key = CellOf(point, spacing) * Directions + DirectionOf(normal);
        ref var sum = ref CollectionsMarshal.GetValueRefOrAddDefault(sums, key, out _);
        sum = new(sum.Point + weight * point, sum.Normal + weight * normal, sum.Weight + weight);
    }

    /// <summary>The half axis that a normal is nearest to, from 1; 0 for none.</summary>
    private static int DirectionOf(Vector2 normal)
    {
        if (normal == Vector2.Zero)
            return 0;
        if (float.Abs(normal.X) > float.Abs(normal.Y))
            return normal.X > 0 ? 1 : 2;
        return normal.Y > 0 ? 3 : 4;
    }

    private static Surfel[] Means(Dictionary<long, Surfel> sums)
    {
        var means = new Surfel[sums.Count];
        var at = 0;
        foreach (var (point, normal, weight) in sums.Values)
            means[at++] = new(point / weight, normal == Vector2.Zero ? normal : Vector2.Normalize(normal), weight);
        return means;
    }
}
