using System.Numerics;
using System.Runtime.CompilerServices;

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
        var means = new SurfelMeans(spacing, int.Min(1 << 16, 100 * scans.Count));
        var (maxGap, fillSpacing) = (Parameters.MaxFillGap, Parameters.FillSpacing);
        foreach (var (sweep, robot) in scans.SelectMany(posed => posed.Scan.Sweeps, (posed, one) => (one, posed.Pose)))
        {
            var points = sweep.Points;
            var segments = sweep.Segments;
            var pose = new FloatPose2(robot);
            for (var at = 0; at < points.Length; at++)
            {
                var point = pose.Transform(points[at]);
                var normal = pose.Rotate(segments.Normals[at]);
                means.Add(point, normal, 1);
                if (!segments.Joins(at))
                    continue;
                var gap = pose.Rotate(points[at + 1] - points[at]);
                if (gap.Length() > maxGap)
                    continue;
                var parts = (int)(gap.Length() / fillSpacing) + 1;
                for (var part = 1; part < parts; part++)
                    means.Add(point + gap * part / parts, normal, FillWeight);
            }
        }
        return means.ToArray();
    }

    /// <summary>Averages on a coarser grid, and then picks evenly if there are still too many.</summary>
    public static Surfel[] Downsample(Surfel[] surfels, float spacing, int maxCount)
    {
        var sums = new SurfelMeans(spacing, surfels.Length);
        foreach (var (point, normal, weight) in surfels)
            sums.Add(point, normal, weight);
        var means = sums.ToArray();
        if (means.Length <= maxCount)
            return means;
        return [.. Enumerable.Range(0, maxCount).Select(at => means[(int)((long)at * means.Length / maxCount)])];
    }

    /// <summary>A number for the square of a grid that a point is in.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long CellOf(Vector2 point, float side)
    {
        var cell = point / side;
        return float.ConvertToIntegerNative<long>(float.Floor(cell.X)) * 1_000_003
            + float.ConvertToIntegerNative<long>(float.Floor(cell.Y));
    }
}
