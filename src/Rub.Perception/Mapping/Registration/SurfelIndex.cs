using System.Numerics;
using System.Runtime.Intrinsics;

namespace Rub.Perception.Mapping.Registration;

/// <summary>The surface that is nearest to a point.</summary>
/// <param name="Offset">From it to the point.</param>
/// <param name="Normal">Zero if it is no wall.</param>
internal readonly record struct NearestSurface(Vector2 Offset, Vector2 Normal)
{
    /// <summary>In metres: from a wall, only across it.</summary>
    public float Distance => Normal == Vector2.Zero ? Offset.Length() : float.Abs(Vector2.Dot(Offset, Normal));
}

/// <summary>
/// Surfels sorted into cells: those round a point lie in three runs of memory, and are weighed a vector at a time.
/// The vectors' width is fixed, so that every processor rounds the sums alike.
/// </summary>
internal sealed class SurfelIndex
{
    /// <summary>In metres: nothing further from a point is found.</summary>
    public const float MaxDistance = 0.25f;

    // In metres: the surfels within about this distance of the nearest share the answer,
    // which averages their noise away.
    private const float Blend = 0.07f;

    // Of the angle between two normals on one surface. It tells the two sides of a thin wall apart.
    private const float MinCosine = 0.6f;

    private readonly Raster raster;

    // Where each cell's surfels begin.
    private readonly int[] starts;
    private readonly float[] xs, ys, normalXs, normalYs, weights;

    public SurfelIndex(Surfel[] surfels)
    {
        raster = Raster.Around(surfels, MaxDistance, margin: 2);
        starts = new int[raster.Count + 1];
        foreach (var surfel in surfels)
            starts[raster.CellOf(surfel.Point)]++;
        for (var cell = 1; cell < starts.Length; cell++)
            starts[cell] += starts[cell - 1];
        // A run is read in whole vectors, so the last may pass the end.
        var length = surfels.Length + Vector256<float>.Count;
        xs = new float[length];
        ys = new float[length];
        normalXs = new float[length];
        normalYs = new float[length];
        weights = new float[length];
        foreach (var (point, normal, weight) in surfels)
        {
            var at = --starts[raster.CellOf(point)];
            xs[at] = point.X;
            ys[at] = point.Y;
            normalXs[at] = normal.X;
            normalYs[at] = normal.Y;
            weights[at] = weight;
        }
    }

    /// <param name="normal">Zero for a point that is on no wall, which may lie on anything.</param>
    /// <returns>Null if nothing that faces the same way is in reach.</returns>
    public NearestSurface? FindNearest(Vector2 point, Vector2 normal)
    {
        var cell = raster.Locate(point);
        var isInside = cell.X >= 1 && cell.Y >= 1 && cell.X < raster.Width - 1 && cell.Y < raster.Height - 1;
        if (!isInside)
            return null;

        Vector256<float> total = default, offsetX = default, offsetY = default, normalX = default, normalY = default;
        Vector256<float> x = All(point.X), y = All(point.Y), facingX = All(normal.X), facingY = All(normal.Y);
        var left = ((int)cell.Y - 1) * raster.Width + (int)cell.X - 1;
        for (var row = 0; row < 3; row++, left += raster.Width)
            for (int at = starts[left], end = starts[left + 3]; at < end; at += Vector256<float>.Count)
            {
                Vector256<float> dx = x - Load(xs, at), dy = y - Load(ys, at);
                Vector256<float> nx = Load(normalXs, at), ny = Load(normalYs, at);
                var squared = dx * dx + dy * dy;
                var cosine = nx * facingX + ny * facingY;
                var isInRun = Vector256.LessThan(Vector256<float>.Indices, All(end - at));
                var isNear = Vector256.LessThan(squared, All(MaxDistance * MaxDistance));
                var facesAlike =
                    Vector256.GreaterThan(cosine, All(MinCosine)) | Vector256.Equals(cosine, Vector256<float>.Zero);
                var spread = squared + All(Blend * Blend);
                var weight = Vector256.ConditionalSelect(
                    isInRun & isNear & facesAlike,
                    Load(weights, at) / (spread * spread * spread),
                    Vector256<float>.Zero);
                total += weight;
                offsetX += weight * dx;
                offsetY += weight * dy;
                normalX += weight * nx;
                normalY += weight * ny;
            }

        var sum = Vector256.Sum(total);
        if (sum == 0)
            return null;
        var offset = new Vector2(Vector256.Sum(offsetX), Vector256.Sum(offsetY)) / sum;
        var facing = new Vector2(Vector256.Sum(normalX), Vector256.Sum(normalY)) / sum;
        var length = facing.Length();
        return new(offset, length > 0.5f ? facing / length : Vector2.Zero);
    }

    private static Vector256<float> Load(float[] numbers, int at) => Vector256.Create(numbers, at);

    private static Vector256<float> All(float number) => Vector256.Create(number);
}
