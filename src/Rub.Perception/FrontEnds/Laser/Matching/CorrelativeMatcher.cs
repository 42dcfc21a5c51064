using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser.Matching;

/// <summary>The poses within so many metres along each axis, and so many radians, of one.</summary>
internal readonly record struct SearchWindow(Pose2 Centre, double Translation, double Rotation)
{
    public bool Contains(in Pose2 pose) => Centre.IsNear(pose, double.Sqrt(2) * Translation, Rotation);
}

/// <param name="Score">From 0 to 1.</param>
internal readonly record struct CorrelationPeak(Pose2 Pose, double Score);

/// <summary>Tries every pose of a window, so it needs no good guess.</summary>
internal static class CorrelativeMatcher
{
    private const int MaxPoints = 400;

    // A search of more has half the points and half the turns, which the blur of the scores allows.
    private const int ManyTiles = 400;

    // In radians.
    private const double FinestTurn = 0.008, CoarsestTurn = 0.05;

    // In cells and in turns: a peak this near a higher one is its slope.
    private const double PeakWidth = 4, PeakTurns = 6;

    /// <summary>The best distinct poses, the best first.</summary>
    /// <param name="isPossible">Whether the robot could be within so many metres of a point; null if anywhere.</param>
    public static List<CorrelationPeak> FindPeaks(
        LikelihoodField grid,
        Surfel[] cloud,
        SearchWindow window,
        int most,
        Func<Point2, double, bool>? isPossible = null)
    {
        var side = grid.Raster.Side;
        var corners = Tiles(window, side, isPossible);
        var thrift = corners.Count > ManyTiles ? 2 : 1;
        var points = Array.ConvertAll(
            SurfelCloud.Downsample(cloud, 1.5f * side, MaxPoints / thrift), surfel => surfel.Point);
        if (points.Length == 0)
            return [];
        var turn = TurnFor(points, thrift * side);
        var turns = (int)double.Ceiling(double.Min(window.Rotation, double.Pi) / turn);

        List<(int Score, int Column, int Row, int Turn)> tops = new((2 * turns + 1) * corners.Count);
        Span<(int, int)> cells = stackalloc (int, int)[points.Length];
        Span<ushort> totals = stackalloc ushort[LikelihoodField.Tile * LikelihoodField.Tile];
        for (var step = -turns; step <= turns; step++)
        {
            var placement = new FloatPose2(new(window.Centre.X, window.Centre.Y, window.Centre.Heading + step * turn));
            for (var at = 0; at < points.Length; at++)
            {
                var cell = grid.Raster.Locate(placement.Transform(points[at]));
                cells[at] = ((int)float.Floor(cell.X), (int)float.Floor(cell.Y));
            }
            foreach (var corner in corners)
            {
                grid.Score(cells, corner, totals);
                var top = Highest(totals);
                tops.Add(
                    (totals[top],
                        corner.Column + top % LikelihoodField.Tile,
                        corner.Row + top / LikelihoodField.Tile,
                        step));
            }
        }

        var floor = tops.Count == 0 ? 0 : tops.Max(top => top.Score) / 2;
        List<CorrelationPeak> peaks = [];
        foreach (var (score, column, row, step) in tops.Where(top => top.Score > floor)
            .OrderByDescending(top => top.Score))
        {
            var pose = new Pose2(
                window.Centre.X + column * side, window.Centre.Y + row * side, window.Centre.Heading + step * turn);
            if (!peaks.Exists(peak => peak.Pose.IsNear(pose, PeakWidth * side, PeakTurns * turn)))
                peaks.Add(new(pose, (double)score / (LikelihoodField.MaxScore * points.Length)));
            if (peaks.Count == most)
                break;
        }
        return peaks;
    }

    /// <summary>The turn that moves most points by no more than so many metres.</summary>
    private static double TurnFor(Vector2[] points, float shift)
    {
        var ranges = Array.ConvertAll(points, point => point.Length());
        Array.Sort(ranges);
        return double.Clamp(shift / ranges[ranges.Length * 3 / 4], FinestTurn, CoarsestTurn);
    }

    /// <summary>The first shift of each tile.</summary>
    private static List<(int Column, int Row)> Tiles(
        SearchWindow window, float side, Func<Point2, double, bool>? isPossible)
    {
        const int Tile = LikelihoodField.Tile;
        var across = int.Max(1, (int)double.Ceiling(2 * window.Translation / side / Tile));
        List<(int, int)> corners = [];
        for (var row = -across * Tile / 2; row < across * Tile / 2; row += Tile)
            for (var column = -across * Tile / 2; column < across * Tile / 2; column += Tile)
            {
                var middle = window.Centre.Position + side * new Point2(column + Tile / 2, row + Tile / 2);
                if (isPossible?.Invoke(middle, side * Tile / 2) != false)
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
