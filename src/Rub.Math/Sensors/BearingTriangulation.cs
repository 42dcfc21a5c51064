using Rub.Math.Geometry;

namespace Rub.Math.Sensors;

/// <summary>
/// Finds where a landmark in the plane starts from, given its bearings from poses that are taken as exact.
/// </summary>
internal static class BearingTriangulation
{
    // So many rays, evenly chosen, are crossed with each other.
    private const int CrossedRays = 12;

    /// <summary>
    /// Of the guess and the points where two rays cross, the one that the rays miss by the least angle in all.
    /// </summary>
    public static Point3 Best(IReadOnlyList<BearingRay> rays, Point3 guess)
    {
        List<Point3> points = [guess];
        var stride = 1 + rays.Count / CrossedRays;
        for (var later = rays.Count - 1; later > 0; later -= stride)
            for (var earlier = 0; earlier < later; earlier += stride)
                if (rays[later].Cross(rays[earlier]) is { } crossing)
                    points.Add(rays[later].Origin + crossing.Range * rays[later].Direction);
        return points.MinBy(point => rays.Sum(ray => ray.AngleTo(point)));
    }
}
