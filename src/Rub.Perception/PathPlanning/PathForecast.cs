using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// How a way would go: the robot is moved along it, and matches the scans that the known walls would give.
/// </summary>
internal sealed class PathForecast
{
    // In metres, between two scans that count. A longer way has no more than so many, and each counts for several.
    private const double KeyframeSpacing = LaserStep.KeyShift;
    private const int MaxViews = 64;

    // Each asks the belief for an old pose's covariance.
    private const int MaxClosures = 6;

    // In metres, and for each view.
    private const double TouchSpacing = 0.25;
    private const int MaxTouches = 16;

    // Keeps the cost of a way through a wall finite.
    private const double MaxChance = 1 - 1e-6;

    // What walls that are yet to be seen are hoped to say.
    private static readonly Matrix3 Hoped = PoseUncertainty.Of(0.003, 0.0005).InverseSymmetric;

    private readonly PlanningContext now;
    private readonly GlobalPath way;
    private readonly List<Outlook> outlooks = [];
    private Pose2 pose;

    // In the map, and against the walls in view: only the second can make the robot touch one.
    private Matrix3 covariance, nearby;
    private double nextClosure;

    public PathForecast(PlanningContext now, GlobalPath way)
    {
        this.now = now;
        this.way = way;
        pose = now.Pose;
        covariance = now.Covariance;
        nearby = now.Laser.Tracking is { } tracking ? tracking.Covariance + tracking.Ambiguity : default;
        var views = (int)double.Clamp(double.Ceiling(way.Length / KeyframeSpacing), 1, MaxViews);
        for (var view = 0; view < views; view++)
            Drive(way.Length * view / views, way.Length / views);
    }

    /// <summary>At even distances, up to the end.</summary>
    public IReadOnlyList<Outlook> Outlooks => outlooks;

    /// <summary>In metres of the way.</summary>
    public double UnknownLength { get; private set; }

    /// <summary>Minus the logarithm of the chance that no wall is touched.</summary>
    public double Hazard { get; private set; }

    private static double SigmaOf(in Matrix3 covariance) => double.Sqrt(covariance.X.X + covariance.Y.Y);

    private void Drive(double from, double length)
    {
        var leg = way.At(from + length) - pose.Position;
        var next = new Pose2(
            pose.X + leg.X, pose.Y + leg.Y, leg.Length > 0 ? double.Atan2(leg.Y, leg.X) : pose.Heading);
        var moved = pose.Between(next);
        var steps = length / now.Vehicle.StepLength;
        pose = next;
        var information = Look(length);
        NoteTouches(from, length, nearby.CarriedBy(new(0, 0, moved.Heading)) + now.StepCovariance);
        nearby = Matched(nearby.CarriedBy(moved) + steps * now.StepCovariance, information);

        // The matcher trusts no odometry beyond the usual, and each keyframe adds its own error to those before.
        var wheels = steps * now.StepCovariance.AtLeast(WheelNoise.UsualError(new(now.Vehicle.StepLength, 0, 0)))
            + WheelNoise.UsualError(new(0, 0, moved.Heading));
        var keyframes = double.Max(1, length / KeyframeSpacing);
        covariance = covariance.CarriedBy(moved)
            + keyframes * (Matched(1 / keyframes * wheels, information) + Tracking.Floor);
        CloseLoop(from + length, information);
        outlooks.Add(new(moved, pose, SigmaOf(covariance)));
    }

    /// <summary>It is made symmetric again, or rounding would grow from one match to the next.</summary>
    private static Matrix3 Matched(in Matrix3 before, in Matrix3 information)
    {
        var after = ((before + PoseUncertainty.Of(1e-4, 1e-4)).InverseSymmetric + information).InverseSymmetric;
        return 0.5 * (after + after.Transposed);
    }

    private Matrix3 Look(double length)
    {
        var isSeen = now.Distances.IsObserved(pose.Position);
        UnknownLength += isSeen ? 0 : length;
        if (!isSeen && !way.EntersOpenSpace)
            return Hoped;
        var view = now.LaserModel.Predict(pose, now.Distances);
        return view.ReachesUnknownSpace && !way.EntersOpenSpace ? Hoped : view.Information;
    }

    private void NoteTouches(double from, double length, in Matrix3 error)
    {
        var terrain = now.Distances;
        var points = (int)double.Clamp(double.Ceiling(length / TouchSpacing), 1, MaxTouches);
        for (var at = 1; at <= points; at++)
        {
            var point = way.At(from + length * at / points);
            if (terrain.ClearanceAt(point) is var clearance && clearance >= terrain.MaxClearance)
                continue;
            var (x, y) = pose.ToLocal(pose.Position + terrain.AwayFromWall(point));
            // The wall and the point may each be anywhere in their cells.
            var variance = new Point3(x, y, 0).Dot(error * new Point3(x, y, 0))
                + double.Pow(terrain.Layout.Resolution, 2) / 6;
            Hazard -= double.Log(
                1 - double.Min(MaxChance, Normal.CDF(clearance, double.Sqrt(variance), now.Vehicle.Radius)));
        }
    }

    /// <summary>Where the robot has been before, it will be about as sure as it is of that place.</summary>
    private void CloseLoop(double distance, in Matrix3 information)
    {
        if (now.Visited.At(pose.Position) is not { } step)
            return;
        var belief = now.Prepared.Belief;
        if (step == VisitedCells.InSavedMap)
            covariance = Matched(covariance, information);
        else if (distance >= nextClosure && Key.Pose(Space.Planar, step) is var key && belief.Contains(key))
        {
            nextClosure = distance + way.Length / MaxClosures;
            var there = PoseUncertainty.OfPose(now.Prepared, key);
            var closed = there.CarriedBy(belief.PointOf(key).AsPose2().Between(pose))
                + PoseUncertainty.CovarianceOf(information);
            covariance = SigmaOf(closed) < SigmaOf(covariance) ? closed : covariance;
        }
    }
}
