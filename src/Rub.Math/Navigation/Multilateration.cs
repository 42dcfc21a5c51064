using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>A distance from a known point to one that is fixed to an unknown pose.</summary>
/// <param name="Offset">From that pose, before its yaw.</param>
internal readonly record struct RangeConstraint(Point3 Anchor, Point3 Offset, double Range, double Sigma);

/// <summary>
/// Finds the position that some ranges agree on, from many starts, and only if no other fits them nearly as well.
/// </summary>
internal sealed class Multilateration(Space space, IReadOnlyList<RangeConstraint> ranges)
{
    // In χ²: how much worse every other position must fit.
    private const double Margin = 25;

    // In sigmas: a range that is further off counts less.
    private const double HuberThreshold = 3;

    // That of a squared standard normal.
    private const double MedianSquare = 0.455;

    private const int Directions = 6, Yaws = 4, Iterations = 30;

    // The position, and then the yaw.
    private const int Unknowns = 4;

    /// <returns>The position with its yaw, which may mean nothing; null while the position is ambiguous.</returns>
    public Pose3? Solve()
    {
        if (ranges.Count <= space.PointKind.Dimension)
            return null;
        Fit[] fits = [.. Starts().Select(Refined).OrderBy(fit => fit.Cost)];
        var best = fits[0];
        var squares = ranges.Select(one => double.Pow(Residual(one, best.Pose), 2));
        var scale = double.Max(1, squares.Order().ElementAt(ranges.Count / 2) / MedianSquare);
        var sigma = double.Sqrt(scale * best.Covariance.Diagonal().Take(space.PointKind.Dimension).Sum());
        var hasRival = fits
            .Where(fit => (fit.Pose.Position - best.Pose.Position).Length > 3 * sigma)
            .Any(fit => fit.Cost - best.Cost < Margin * scale);
        // A position that is known too little lies on an arc, which no covariance describes.
        var bend = 9 * sigma * sigma / (2 * ranges.Average(one => one.Range));
        var isNearlyLinear = bend < double.Sqrt(scale) * ranges.Average(one => one.Sigma);
        return !hasRival && isNearlyLinear ? best.Pose : null;
    }

    private static double Residual(in RangeConstraint one, in Pose3 pose) =>
        ((pose.ToWorld(one.Offset) - one.Anchor).Length - one.Range) / one.Sigma;

    /// <summary>All round the newest range's anchor, and in space above and below it.</summary>
    private IEnumerable<Pose3> Starts()
    {
        var newest = ranges[^1];
        var yaws = ranges.Any(one => one.Offset.Length > one.Sigma) ? Yaws : 1;
        double[] heights = space == Space.Planar ? [0] : [-0.6, 0.6];
        for (var direction = 0; direction < Directions; direction++)
            foreach (var height in heights)
            {
                var raised = new Point3(double.Cos(height), 0, double.Sin(height));
                var towards = Rotation3.AboutVertical(double.Tau * direction / Directions) * raised;
                var position = newest.Anchor + newest.Range * towards;
                for (var yaw = 0; yaw < yaws; yaw++)
                    yield return new(position, Rotation3.AboutVertical(double.Tau * yaw / yaws));
            }
    }

    private Fit Refined(Pose3 start)
    {
        var best = At(start);
        var share = 1.0;
        for (var iteration = 0; iteration < Iterations && share * best.Promise > 1e-3; iteration++)
        {
            var step = -share * best.Covariance * best.Gradient;
            var position = best.Pose.Position + new Point3(step[0], step[1], step[2]);
            var next = At(new(position, Rotation3.AboutVertical(step[3]) * best.Pose.Rotation));
            if (next.Cost < best.Cost)
            {
                best = next;
                share = double.Min(1, 2 * share);
            }
            else
                share /= 4;
        }
        return best;
    }

    private Fit At(in Pose3 pose)
    {
        double[] normal = new double[Unknowns * Unknowns], gradient = new double[Unknowns];
        var cost = 0.0;
        Span<double> row = stackalloc double[Unknowns];
        foreach (var one in ranges)
        {
            var offset = pose.Rotation * one.Offset;
            var apart = pose.Position + offset - one.Anchor;
            var slope = 1 / (double.Max(apart.Length, 1e-9) * one.Sigma) * apart;
            row[0] = slope.X;
            row[1] = slope.Y;
            row[2] = space == Space.Planar ? 0 : slope.Z;
            row[3] = offset.Cross(slope).Z;
            var residual = Residual(one, pose);
            var weight = double.Min(1, HuberThreshold / double.Abs(residual));
            cost += weight * residual * residual * (2 - weight);
            for (var i = 0; i < Unknowns; i++)
            {
                gradient[i] += weight * residual * row[i];
                for (var j = 0; j < Unknowns; j++)
                    normal[i * Unknowns + j] += weight * row[i] * row[j];
            }
        }
        // Nothing moves by more than a range, or rotates by more than a radian or so.
        for (var i = 0; i < Unknowns; i++)
            normal[i * (Unknowns + 1)] += i < 3 ? 1 / (1 + double.Pow(ranges[^1].Range, 2)) : 1;
        var covariance = Matrix<double>.Build.Dense(Unknowns, Unknowns, normal).Inverse();
        return new(pose, cost, Vector<double>.Build.Dense(gradient), covariance);
    }

    /// <param name="Cost">χ², with Huber's loss.</param>
    private sealed record Fit(Pose3 Pose, double Cost, Vector<double> Gradient, Matrix<double> Covariance)
    {
        public double Promise { get; } = Gradient * Covariance * Gradient;
    }
}
