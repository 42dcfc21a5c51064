using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Perception.FrontEnds;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// Forecasts the uncertainty and the chance of a collision along a path: the robot is moved along it, and matches the
/// scans that the known walls would give.
/// </summary>
internal sealed class PathForecast
{
    // A longer path has no more scans than so many, and each counts for several.
    private const int MaxScans = 64;

    // Each adds a keyframe to the joint marginal that the belief is asked for.
    private const int MaxClosures = 6;

    // For each scan.
    private const int MaxCollisionChecks = 16;

    // Keeps the cost of a path through a wall finite.
    private const double MaxCollisionChance = 1 - 1e-6;

    private static readonly Matrix3 UnseenInformation =
        PoseUncertainty.Of(Parameters.UnseenTranslationSigma, Parameters.UnseenRotationSigma).InverseSymmetric;

    private static readonly Matrix3 ClosureFloor =
        PoseUncertainty.Of(LaserParameters.Default.LocalTranslationSigma, LaserParameters.Default.LocalRotationSigma);

    private readonly PlanningContext context;
    private readonly GlobalPath path;
    private readonly List<Outlook> outlooks = [];
    private readonly ImmutableArray<(Pose2 Pose, PredictedScan Scan)> known;
    private readonly List<(Pose2 Pose, PredictedScan Scan)> predicted = [];
    private readonly JointForecast joint;
    private readonly MapSample sample;
    private readonly bool showsJoint;
    private Pose2 pose;

    // Against the walls in view, which is what can make the robot touch one.
    private Matrix3 localCovariance;

    /// <param name="known">The <see cref="Scans"/> of the path that this one was repaired from.</param>
    /// <param name="sample">The keyframes that <see cref="MapSigma"/> is of.</param>
    /// <param name="showsJoint">Each outlook has the joint covariance of the robot and of those.</param>
    public PathForecast(
        PlanningContext context,
        GlobalPath path,
        ImmutableArray<(Pose2, PredictedScan)> known,
        MapSample sample,
        bool showsJoint)
    {
        this.known = known;
        this.context = context;
        this.path = path;
        this.sample = sample;
        this.showsJoint = showsJoint;
        pose = context.Pose;
        localCovariance = context.Map.TrackingCovariance;
        var scans = (int)double.Clamp(double.Ceiling(path.Length / context.Map.KeyframeSpacing), 1, MaxScans);
        var closures = Closures(scans);
        joint = new(context.Prepared, [.. closures.Values.Union(sample.Keys)]);
        for (var scan = 0; scan < scans; scan++)
        {
            Key? closure = closures.TryGetValue(scan, out var keyframe) ? keyframe : null;
            Drive(path.Length * scan / scans, path.Length / scans, closure);
        }
    }

    /// <summary>In metres: the mean sigma of the positions of the map's sample, at the path's end.</summary>
    public double MapSigma => sample.Keys.Select(key => SigmaOf(joint.CovarianceOf(key))).DefaultIfEmpty().Average();

    /// <summary>At even distances, up to the end.</summary>
    public IReadOnlyList<Outlook> Outlooks => outlooks;

    /// <summary>The known ones, and those that it had to predict.</summary>
    public ImmutableArray<(Pose2 Pose, PredictedScan Scan)> Scans => known.AddRange(predicted);

    /// <summary>In metres: how much of the path is in unknown space.</summary>
    public double UnknownLength { get; private set; }

    /// <summary>Minus the logarithm of the chance that no wall is touched.</summary>
    public double Hazard { get; private set; }

    private static PathPlanningParameters Parameters => PathPlanningParameters.Default;

    private static double SigmaOf(in Matrix3 covariance) => double.Sqrt(covariance.X.X + covariance.Y.Y);

    private static Matrix3 AfterMatch(in Matrix3 before, in Matrix3 information) =>
        ((before + PoseUncertainty.Of(1e-4, 1e-4)).InverseSymmetric + information).InverseSymmetric;

    private void Drive(double from, double length, Key? closure)
    {
        var leg = path.At(from + length) - pose.Position;
        var heading = leg.Length > 0 ? double.Atan2(leg.Y, leg.X) : pose.Heading;
        var next = new Pose2(pose.X + leg.X, pose.Y + leg.Y, heading);
        var moved = pose.Between(next);
        var steps = length / context.Vehicle.StepLength;
        var stepCovariance = context.StepCovariance;
        pose = next;

        var information = PredictScan(length);
        AddHazard(from, length, localCovariance.CarriedBy(new(0, 0, moved.Heading)) + stepCovariance);
        localCovariance = AfterMatch(localCovariance.CarriedBy(moved) + steps * stepCovariance, information);

        // The matcher trusts no odometry beyond the usual, and each keyframe adds its own error to those before.
        var wheels = steps * stepCovariance.AtLeast(WheelNoise.UsualError(new(context.Vehicle.StepLength, 0, 0)))
            + WheelNoise.UsualError(new(0, 0, moved.Heading));
        var keyframes = double.Max(1, length / context.Map.KeyframeSpacing);
        var factor = context.Map.VarianceFactorAfter((int)(from / context.Map.KeyframeSpacing));
        var perKeyframe = ErrorOfKeyframe(1 / keyframes * wheels, information, factor);
        joint.Move(moved, keyframes * perKeyframe);

        var ofMatch = PoseUncertainty.CovarianceOf(PoseUncertainty.Scaled(information, factor));
        if (context.Visited.At(pose.Position) == VisitedCells.InSavedMap)
            joint.Fix(ofMatch);
        else if (closure is { } keyframe)
            joint.Close(keyframe, ofMatch + factor * ClosureFloor);
        var outlook = new Outlook(moved, pose, SigmaOf(joint.Covariance));
        outlooks.Add(showsJoint ? outlook with { Joint = new(sample.Keys, joint.Matrix(sample.Keys)) } : outlook);
    }

    /// <summary>As tracking will state it: only the scan's part is scaled by what has been learnt.</summary>
    private Matrix3 ErrorOfKeyframe(in Matrix3 wheels, in Matrix3 information, double factor)
    {
        var matched = AfterMatch(wheels, information);
        var inherited = Matrix3.Identity + -1 * (matched * information);
        var floor = context.Map.MatchFloor;
        return matched + floor + (factor - 1) * (matched.OfScan(inherited) + floor);
    }

    /// <returns>The information that a scan from the pose would give.</returns>
    private Matrix3 PredictScan(double length)
    {
        var expectsNewWalls = !path.EntersOpenSpace;
        if (!context.Distances.IsObserved(pose.Position))
        {
            UnknownLength += length;
            if (expectsNewWalls)
                return UnseenInformation;
        }
        var scan = ScanWithin(length);
        return scan.ReachesUnknownSpace && expectsNewWalls ? UnseenInformation : scan.Information;
    }

    /// <summary>A scan stands for a stretch of the path, so a known one from within that will do.</summary>
    private PredictedScan ScanWithin(double length)
    {
        PredictedScan? nearest = null;
        foreach (var (from, scan) in known)
            if (pose.IsNear(from, length, Parameters.SameScanRotation))
            {
                nearest = scan;
                length = (from.Position - pose.Position).Length;
            }
        if (nearest is null)
            predicted.Add((pose, context.LaserModel.Predict(pose, context.Walls)));
        return nearest ?? predicted[^1].Scan;
    }

    private void AddHazard(double from, double length, in Matrix3 error)
    {
        var distances = context.Distances;
        var checks = (int)double.Clamp(double.Ceiling(length / Parameters.CollisionSpacing), 1, MaxCollisionChecks);
        for (var at = 1; at <= checks; at++)
        {
            var point = path.At(from + length * at / checks);
            var clearance = distances.ClearanceAt(point);
            if (clearance >= distances.MaxClearance)
                continue;
            var (x, y) = pose.ToLocal(pose.Position + distances.AwayFromWall(point));
            var away = new Point3(x, y, 0);
            // The wall and the point may each be anywhere in their cells.
            var variance = away.Dot(error * away) + double.Pow(distances.Layout.Resolution, 2) / 6;
            var chance = Normal.CDF(clearance, double.Sqrt(variance), context.Vehicle.Radius);
            Hazard -= double.Log(1 - double.Min(MaxCollisionChance, chance));
        }
    }

    /// <summary>For a few of the scans, the keyframe that was taken there before. The last such scan is one.</summary>
    private Dictionary<int, Key> Closures(int scans)
    {
        List<(int Scan, Key Keyframe)> revisits = [];
        for (var scan = 0; scan < scans; scan++)
        {
            var step = context.Visited.At(path.At(path.Length * (scan + 1) / scans));
            if (step >= 0 && Key.Pose(Space.Planar, step.Value) is var key && context.Prepared.Belief.Contains(key))
                revisits.Add((scan, key));
        }
        var stride = (revisits.Count + MaxClosures - 1) / MaxClosures;
        return revisits.Where((_, at) => (revisits.Count - 1 - at) % stride == 0).ToDictionary();
    }
}
