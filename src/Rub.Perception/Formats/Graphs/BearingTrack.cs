using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Formats.Graphs;

/// <summary>A landmark is about this far along this bearing.</summary>
/// <param name="Parallax">The sine of the angle at which another bearing crosses it there.</param>
/// <param name="Sigma">Of that angle.</param>
internal sealed record BearingIntersection(Edge Bearing, double Range, double Parallax, double Sigma)
{
    /// <summary>The angle is beyond both the bearings' noise and the drift between nearby poses.</summary>
    public bool IsClear => Exceeds(sigmas: 6, minDegrees: 10, maxDegrees: 30);

    /// <summary>Noise alone would hardly give the angle.</summary>
    public bool IsUsable => Exceeds(sigmas: 3, minDegrees: 0.01, maxDegrees: 5);

    /// <summary>The bearing, with the range that it lacked.</summary>
    public Edge Ranged => Bearing with { Measured = new Point2(Range, Bearing.Measured.Position.Y) };

    /// <summary>Within bounds, since many files have weights that say little of their noise.</summary>
    private bool Exceeds(double sigmas, double minDegrees, double maxDegrees) => Parallax >= double.Sin(
        double.Clamp(sigmas * Sigma, double.DegreesToRadians(minDegrees), double.DegreesToRadians(maxDegrees)));
}

/// <summary>Bearings of one landmark in order of step, as rays from rough poses.</summary>
internal sealed class BearingTrack(Func<long, Value?> poseOf)
{
    private readonly List<(BearingRay Ray, double Variance)> rays = [];

    /// <summary>The usable intersection with the widest angle so far.</summary>
    public BearingIntersection? Widest { get; private set; }

    public static BearingIntersection? WidestOf(IEnumerable<Edge> bearings, Func<long, Value?> poseOf)
    {
        var track = new BearingTrack(poseOf);
        foreach (var bearing in bearings)
            track.Add(bearing);
        return track.Widest;
    }

    public void Add(Edge bearing)
    {
        if (bearing.Weights.Rank == 0 || poseOf(bearing.From) is not { } pose)
            return;
        var ray = BearingRay.From(pose.AsPose2(), bearing.Measured.Position.Y);
        var variance = 1 / bearing.Weights.Noise.Information[^1];
        // Two earlier rays keep the work linear, and outlast a false first one.
        foreach (var earlier in rays.Count == 0 ? [] : new[] { rays[0], rays[rays.Count / 2] })
        {
            if (ray.Cross(earlier.Ray) is not { } crossed)
                continue;
            var (range, parallax) = crossed;
            var intersection = new BearingIntersection(
                bearing, range, parallax, double.Sqrt(variance + earlier.Variance));
            if (intersection.IsUsable && parallax > (Widest?.Parallax ?? 0))
                Widest = intersection;
        }
        rays.Add((ray, variance));
    }
}
