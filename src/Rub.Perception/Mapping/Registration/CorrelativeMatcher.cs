using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>The poses within so many metres along each axis, and so many radians, of one.</summary>
internal readonly record struct SearchWindow(Pose2 Centre, double Translation, double Rotation)
{
    public bool Contains(in Pose2 pose) => Centre.IsNear(pose, double.Sqrt(2) * Translation, Rotation);
}

/// <param name="Score">From 0 to 1.</param>
internal readonly record struct CorrelationPeak(Pose2 Pose, double Score);

/// <summary>
/// Correlative scan matching (Olson, 2009): scores every pose of a window on a likelihood field, so it needs no good
/// guess.
/// </summary>
internal static class CorrelativeMatcher
{
    private const int MaxPoints = 400;

    // A search of more tiles has half the points and half the rotations, which the blur of the field allows.
    private const int ManyTiles = 400;

    // In a search of no more, most points are near a wall, so it does not pay to look for those that are not.
    private const int FewTiles = 4;

    // In radians.
    private const double MinRotationStep = 0.008, MaxRotationStep = 0.05;

    // In cells and in steps of rotation: a peak this near a higher one is its slope.
    private const double PeakCells = 4, PeakRotations = 6;

    private const int Tile = LikelihoodField.Tile;

    /// <summary>The best distinct poses, the best first.</summary>
    /// <param name="isPossible">Whether the robot could be within so many metres of a point; null if anywhere.</param>
    public static List<CorrelationPeak> FindPeaks(
        LikelihoodField field,
        Surfel[] cloud,
        SearchWindow window,
        int maxCount,
        Func<Point2, double, bool>? isPossible = null)
    {
        var side = field.Raster.Side;
        var centre = window.Centre;
        var corners = Tiles(window, side, isPossible);
        var coarseness = corners.Count > ManyTiles ? 2 : 1;
        var surfels = SurfelCloud.Downsample(cloud, 1.5f * side, MaxPoints / coarseness);
        var points = Array.ConvertAll(surfels, surfel => surfel.Point);
        if (points.Length == 0)
            return [];

        var rotationStep = RotationStepFor(points, coarseness * side);
        var tops = ScoreTiles(field, points, window, rotationStep, corners);
        var floor = tops.Count == 0 ? 0 : tops.Max(top => top.Score) / 2;
        var bestFirst = tops.Where(top => top.Score > floor).OrderByDescending(top => top.Score);
        List<CorrelationPeak> peaks = [];
        foreach (var (score, column, row, step) in bestFirst)
        {
            var pose = new Pose2(centre.X + column * side, centre.Y + row * side, centre.Heading + step * rotationStep);
            if (!peaks.Exists(peak => peak.Pose.IsNear(pose, PeakCells * side, PeakRotations * rotationStep)))
                peaks.Add(new(pose, (double)score / (LikelihoodField.MaxScore * points.Length)));
            if (peaks.Count == maxCount)
                break;
        }
        return peaks;
    }

    /// <summary>
    /// The best translation of each tile, at each step of rotation. Those under half the highest may be missing.
    /// </summary>
    private static List<(int Score, int Column, int Row, int Step)> ScoreTiles(
        LikelihoodField field,
        Vector2[] points,
        SearchWindow window,
        double rotationStep,
        List<(int Column, int Row)> corners)
    {
        var centre = window.Centre;
        var steps = (int)double.Ceiling(double.Min(window.Rotation, double.Pi) / rotationStep);
        List<(int Score, int Column, int Row, int Step)> tops = new((2 * steps + 1) * corners.Count);
        Span<(int, int)> cells = stackalloc (int, int)[points.Length];
        Span<ushort> totals = stackalloc ushort[Tile * Tile];
        var best = 0;
        for (var step = -steps; step <= steps; step++)
        {
            var pose = new FloatPose2(new(centre.X, centre.Y, centre.Heading + step * rotationStep));
            for (var at = 0; at < points.Length; at++)
            {
                var cell = field.Raster.Locate(pose.Transform(points[at]));
                cells[at] = ((int)float.Floor(cell.X), (int)float.Floor(cell.Y));
            }
            foreach (var corner in corners)
            {
                if (corners.Count <= FewTiles)
                    field.Score(cells, corner, totals);
                else if (!field.TryScore(cells, corner, floor: best / 2, totals))
                    continue;
                var top = Highest(totals);
                best = int.Max(best, totals[top]);
                tops.Add((totals[top], corner.Column + top % Tile, corner.Row + top / Tile, step));
            }
        }
        return tops;
    }

    /// <summary>The rotation that moves most points by no more than so many metres.</summary>
    private static double RotationStepFor(Vector2[] points, float distance)
    {
        var ranges = Array.ConvertAll(points, point => point.Length());
        Array.Sort(ranges);
        return double.Clamp(distance / ranges[ranges.Length * 3 / 4], MinRotationStep, MaxRotationStep);
    }

    /// <summary>The first translation of each tile, in cells.</summary>
    private static List<(int Column, int Row)> Tiles(
        SearchWindow window, float side, Func<Point2, double, bool>? isPossible)
    {
        var across = int.Max(1, (int)double.Ceiling(2 * window.Translation / side / Tile));
        List<(int, int)> corners = [];
        for (var row = -across * Tile / 2; row < across * Tile / 2; row += Tile)
            for (var column = -across * Tile / 2; column < across * Tile / 2; column += Tile)
            {
                var middle = window.Centre.Position + side * new Point2(column + Tile / 2, row + Tile / 2);
                if (isPossible is null || isPossible(middle, side * Tile / 2))
                    corners.Add((column, row));
            }
        return corners;
    }

    private static int Highest(ReadOnlySpan<ushort> totals)
    {
        var lanes = Vector128<ushort>.Zero;
        foreach (var part in MemoryMarshal.Cast<ushort, Vector128<ushort>>(totals))
            lanes = Vector128.Max(lanes, part);
        ushort highest = 0;
        for (var lane = 0; lane < Vector128<ushort>.Count; lane++)
            highest = ushort.Max(highest, lanes[lane]);
        return totals.IndexOf(highest);
    }
}
