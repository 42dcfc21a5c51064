using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Vision.Sift;

/// <summary>A blob, lighter or darker than what is around it.</summary>
/// <param name="Position">In the octave's pixels.</param>
/// <param name="Level">Between the octave's levels.</param>
internal readonly record struct Keypoint(Octave Octave, Vector2 Position, float Level, float Contrast)
{
    public Point2 Pixel => new(Position.X * Octave.PixelSize, Position.Y * Octave.PixelSize);
}

/// <summary>Finds the extrema of the differences of Gaussians, over position and scale.</summary>
internal static class Keypoints
{
    /// <summary>In an octave's pixels: none is nearer to the edge.</summary>
    public const int Border = 5;

    // In shades of 255. It is low, so that a dull scene still fills the quota with its strongest features.
    private const float MinContrast = 1.7f;

    // The ratio of the two curvatures. Above it the point is on an edge, along which it could slide.
    private const double MaxElongation = 10;

    private const int MaxMoves = 5;

    public static void Find(Octave octave, List<Keypoint> found)
    {
        // Two extrema can lead to one keypoint, which would count one measurement twice.
        HashSet<Keypoint> distinct = [];
        for (var level = 1; level <= Octave.Levels; level++)
        {
            var plane = octave.Differences[level];
            for (var y = Border; y < plane.Height - Border; y++)
                for (var x = NextPeak(plane, Border, y); x >= 0; x = NextPeak(plane, x + 1, y))
                {
                    if (!IsExtremum(octave.Differences, x, y, level))
                        continue;
                    if (Refine(octave, x, y, level) is { } point && distinct.Add(point))
                        found.Add(point);
                }
        }
    }

    /// <summary>Passes over the many pixels that are faint, or do not stand out from their four neighbours.</summary>
    /// <returns>The next column that may hold an extremum, or -1.</returns>
    private static int NextPeak(FloatImage plane, int x, int y)
    {
        Span<float> above = plane.Row(y - 1), row = plane.Row(y), below = plane.Row(y + 1);
        var faint = new Vector<float>(MinContrast / 2);
        var end = row.Length - Border;
        for (; x + Vector<float>.Count < row.Length; x += Vector<float>.Count)
        {
            Vector<float> centre = new(row[x..]), left = new(row[(x - 1)..]), right = new(row[(x + 1)..]);
            Vector<float> up = new(above[x..]), down = new(below[x..]);
            var highest = Vector.MaxNative(
                Vector.MaxNative(left, right), Vector.MaxNative(Vector.MaxNative(up, down), faint));
            var lowest = Vector.MinNative(
                Vector.MinNative(left, right), Vector.MinNative(Vector.MinNative(up, down), -faint));
            var peaks = Vector.GreaterThanOrEqual(centre, highest) | Vector.LessThanOrEqual(centre, lowest);
            var lane = Vector.IndexOfWhereAllBitsSet(peaks);
            if (lane >= 0)
                return x + lane < end ? x + lane : -1;
        }
        return x < end ? x : -1;
    }

    private static bool IsExtremum(ReadOnlySpan<FloatImage> planes, int x, int y, int level)
    {
        var centre = planes[level][x, y];
        var sign = float.CopySign(1, centre);
        foreach (var plane in planes.Slice(level - 1, 3))
            for (var row = y - 1; row <= y + 1; row++)
                foreach (var neighbour in plane.Row(row).Slice(x - 1, 3))
                    if (sign * neighbour > sign * centre)
                        return false;
        return true;
    }

    /// <summary>Fits a quadratic, and moves on to the next sample while the fit's extremum is nearer to that.</summary>
    private static Keypoint? Refine(Octave octave, int x, int y, int level)
    {
        for (var move = 0; move < MaxMoves; move++)
        {
            var plane = octave.Differences[level];
            var (gradient, hessian) = Derivatives(
                octave.Differences[level - 1], plane, octave.Differences[level + 1], x, y);
            var offset = -hessian.SolveSymmetric(gradient);
            if (offset.Length >= Border || double.IsNaN(offset.Length))
                return null;
            var right = (int)double.Round(offset.X);
            var down = (int)double.Round(offset.Y);
            var up = (int)double.Round(offset.Z);
            if (right == 0 && down == 0 && up == 0)
            {
                var contrast = (float)double.Abs(plane[x, y] + gradient.Dot(offset) / 2);
                return contrast >= MinContrast && !IsOnEdge(hessian)
                    ? new(octave, new(x + (float)offset.X, y + (float)offset.Y), level + (float)offset.Z, contrast)
                    : null;
            }
            x += right;
            y += down;
            level += up;
            var isInside = x >= Border && y >= Border && x < plane.Width - Border && y < plane.Height - Border;
            if (!isInside || level is < 1 or > Octave.Levels)
                return null;
        }
        return null;
    }

    /// <summary>By x, y and level, from central differences.</summary>
    private static (Point3 Gradient, Matrix3 Hessian) Derivatives(
        FloatImage finer, FloatImage own, FloatImage coarser, int x, int y)
    {
        var twice = 2 * own[x, y];
        var gradient =
            0.5 * new Point3(own[x + 1, y] - own[x - 1, y], own[x, y + 1] - own[x, y - 1], coarser[x, y] - finer[x, y]);
        var xy = (own[x + 1, y + 1] - own[x - 1, y + 1] - own[x + 1, y - 1] + own[x - 1, y - 1]) / 4;
        var xs = (coarser[x + 1, y] - coarser[x - 1, y] - finer[x + 1, y] + finer[x - 1, y]) / 4;
        var ys = (coarser[x, y + 1] - coarser[x, y - 1] - finer[x, y + 1] + finer[x, y - 1]) / 4;
        return (gradient, new(
            new(own[x + 1, y] + own[x - 1, y] - twice, xy, xs),
            new(xy, own[x, y + 1] + own[x, y - 1] - twice, ys),
            new(xs, ys, coarser[x, y] + finer[x, y] - twice)));
    }

    private static bool IsOnEdge(in Matrix3 hessian)
    {
        var trace = hessian.X.X + hessian.Y.Y;
        var determinant = hessian.X.X * hessian.Y.Y - hessian.X.Y * hessian.X.Y;
        return trace * trace * MaxElongation >= (MaxElongation + 1) * (MaxElongation + 1) * determinant;
    }
}
