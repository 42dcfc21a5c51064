using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>A distance from a known point to one that is fixed to an unknown place.</summary>
/// <param name="Offset">From that place, before its turn about the vertical.</param>
internal readonly record struct RangeConstraint(Point3 Anchor, Point3 Offset, double Range, double Sigma);

/// <summary>
/// Finds the place that some ranges agree on, from many starts, and only if no other fits them nearly as well.
/// </summary>
internal sealed class Multilateration(Space space, IReadOnlyList<RangeConstraint> ranges)
{
    // In χ²: how much worse every other place must fit.
    private const double Margin = 25;

    // In sigmas: a range that is further off counts less.
    private const double Stray = 3;

    // That of a squared standard normal.
    private const double MedianSquare = 0.455;

    private const int Directions = 6, Turns = 4, Iterations = 30;

    // The position, and then the turn.
    private const int Unknowns = 4;

    /// <returns>The place with its turn, which may mean nothing; null while the place is ambiguous.</returns>
    public Pose3? Solve()
    {
        if (ranges.Count <= space.PointKind.Dimension)
            return null;
        Fit[] fits = [.. Starts().Select(Refined).OrderBy(fit => fit.Cost)];
        var best = fits[0];
        var scale =
            double.Max(1, ranges.Select(one => double.Pow(Miss(one, best.Place), 2)).Order().ElementAt(ranges.Count / 2)
                / MedianSquare);
        var sigma = double.Sqrt(scale * best.Covariance.Diagonal().Take(space.PointKind.Dimension).Sum());
        var hasRival =
            fits.Any(fit =>
                (fit.Place.Position - best.Place.Position).Length > 3 * sigma && fit.Cost - best.Cost < Margin * scale);
        // A place that is known too little lies on an arc, which no covariance describes.
        var bend = 9 * sigma * sigma / (2 * ranges.Average(one => one.Range));
        return !hasRival && bend < double.Sqrt(scale) * ranges.Average(one => one.Sigma) ? best.Place : null;
    }

    private static double Miss(in RangeConstraint one, in Pose3 place) =>
        ((place.ToWorld(one.Offset) - one.Anchor).Length - one.Range) / one.Sigma;

    /// <summary>All round the newest range's anchor, and in space above and below it.</summary>
    private IEnumerable<Pose3> Starts()
    {
        var newest = ranges[^1];
        var turns = ranges.Any(one => one.Offset.Length > one.Sigma) ? Turns : 1;
        double[] heights = space == Space.Planar ? [0] : [-0.6, 0.6];
        return
            from direction in Enumerable.Range(0, Directions)
            from height in heights
            from turn in Enumerable.Range(0, turns)
            let towards =
                Rotation3.AboutVertical(double.Tau * direction / Directions)
                * new Point3(double.Cos(height), 0, double.Sin(height))
            select new Pose3(
                newest.Anchor + newest.Range * towards, Rotation3.AboutVertical(double.Tau * turn / turns));
    }

    private Fit Refined(Pose3 start)
    {
        var best = At(start);
        var share = 1.0;
        for (var iteration = 0; iteration < Iterations && share * best.Promise > 1e-3; iteration++)
        {
            var step = -share * best.Covariance * best.Gradient;
            var next = At(
                new(
                    best.Place.Position + new Point3(step[0], step[1], step[2]),
                    Rotation3.AboutVertical(step[3]) * best.Place.Rotation));
            (best, share) = next.Cost < best.Cost ? (next, double.Min(1, 2 * share)) : (best, share / 4);
        }
        return best;
    }

    private Fit At(in Pose3 place)
    {
        double[] normal = new double[Unknowns * Unknowns], gradient = new double[Unknowns];
        var cost = 0.0;
        Span<double> row = stackalloc double[Unknowns];
        foreach (var one in ranges)
        {
            var offset = place.Rotation * one.Offset;
            var apart = place.Position + offset - one.Anchor;
            var slope = 1 / (double.Max(apart.Length, 1e-9) * one.Sigma) * apart;
            (row[0], row[1], row[2], row[3]) =
                (slope.X, slope.Y, space == Space.Planar ? 0 : slope.Z, offset.Cross(slope).Z);
            var miss = Miss(one, place);
            var weight = double.Min(1, Stray / double.Abs(miss));
            cost += weight * miss * miss * (2 - weight);
            for (var i = 0; i < Unknowns; i++)
            {
                gradient[i] += weight * miss * row[i];
                for (var j = 0; j < Unknowns; j++)
                    normal[i * Unknowns + j] += weight * row[i] * row[j];
            }
        }
        // Nothing moves by more than a range, or turns by more than a radian or so.
        for (var i = 0; i < Unknowns; i++)
            normal[i * (Unknowns + 1)] += i < 3 ? 1 / (1 + double.Pow(ranges[^1].Range, 2)) : 1;
        return new(
            place,
            cost,
            Vector<double>.Build.Dense(gradient),
            Matrix<double>.Build.Dense(Unknowns, Unknowns, normal).Inverse());
    }

    /// <param name="Cost">χ², with Huber's loss.</param>
    private sealed record Fit(Pose3 Place, double Cost, Vector<double> Gradient, Matrix<double> Covariance)
    {
        public double Promise { get; } = Gradient * Covariance * Gradient;
    }
}
