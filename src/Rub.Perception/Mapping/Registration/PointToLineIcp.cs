using System.Numerics;
using System.Runtime.CompilerServices;
using Rub.Math.Collections;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <param name="Information">
/// Of the scan alone, in the pose's frame. It is zero in a direction that the walls leave free.
/// </param>
/// <param name="Fitness">The fraction of the points that lie on the map, each by how well it does.</param>
internal readonly record struct IcpResult(Pose2 Pose, Matrix3 Information, double Fitness)
{
    /// <summary>The points' mean squared distance from the map, over their nominal variance.</summary>
    public double Residual { get; init; } = 1;

    /// <summary>What to add to its covariance for another pose that is nearly as likely.</summary>
    public Matrix3 Ambiguity { get; init; }
}

/// <summary>Surfaces that may each have been shifted since they were mapped.</summary>
/// <param name="ShiftSigma">In metres.</param>
/// <param name="PointsOnObject">So many of a cloud's points share one shift, and together count as one.</param>
internal readonly record struct IcpLayer(SurfelIndex Surfaces, double ShiftSigma, double PointsOnObject);

/// <summary>
/// Point-to-line ICP: moves a cloud onto the surfaces that are near it, by Gauss-Newton steps on each point's distance
/// from its wall, under a Geman-McClure kernel.
/// </summary>
internal static class PointToLineIcp
{
    private const int MaxIterations = 20;

    // The kernel's scale shrinks by this factor with each iteration, down to the last.
    private const double Shrinking = 0.6;

    // A layer's kernel is so many times its shifts' sigma, so that it averages them and does not pick some out.
    private const double KernelSigmas = 2;

    // In metres: one point's nominal error. It is well above a laser's noise, since neighbours err alike.
    private const double PointSigma = 0.04;

    // In metres: from this range on, the error of a beam's bearing outweighs that of its length.
    private const double FarRange = 10;

    // A point on no wall may be a leg of a chair or of a person, and the next beam meets it somewhere else.
    private const double LonePointWeight = 0.1;

    // In radians: the least error of a normal.
    private const double NormalSigma = 0.02;

    // In metres and radians.
    private const double ConvergedTranslation = 1.5e-3, ConvergedRotation = ConvergedTranslation / 4;

    // In metres and radians: over this much, a point's nearest surface stays the same line.
    private const double SameSurfaceTranslation = 0.03, SameSurfaceRotation = SameSurfaceTranslation / 4;

    [ThreadStatic]
    private static Correspondence[]? room;

    private static LaserParameters Parameters => LaserParameters.Default;

    public static IcpResult Align(SurfelIndex surfaces, ReadOnlySpan<Surfel> cloud, Pose2 pose, in PosePrior prior)
    {
        var scale = Parameters.FirstKernelScale;
        for (var iteration = 1; ; iteration++)
        {
            var (equations, fit, residual) = Linearize(surfaces, cloud, pose, scale);
            var (information, hasConverged) = Step(equations, prior, ref pose);
            if ((hasConverged && scale == Parameters.LastKernelScale) || iteration == MaxIterations)
                return new(pose, information, fit) { Residual = residual };
            scale = double.Max(Parameters.LastKernelScale, Shrinking * scale);
        }
    }

    /// <summary>
    /// For a prior that is thought to be right to a few centimetres. The kernel is narrow at once, and each point keeps
    /// its surface while the pose stays near, since finding that is most of an iteration.
    /// </summary>
    public static IcpResult Refine(SurfelIndex surfaces, ReadOnlySpan<Surfel> cloud, in PosePrior prior)
    {
        Pose2 pose = prior.Pose, pairedAt = pose;
        var pairs = Pair(surfaces, cloud, pose);
        for (var iteration = 1; ; iteration++)
        {
            var (equations, fit, residual) = Sum(pairs, cloud.Length, pose, Parameters.LastKernelScale);
            var (information, hasConverged) = Step(equations, prior, ref pose);
            if (hasConverged || iteration == MaxIterations)
                return new(pose, information, fit) { Residual = residual };
            if (pairedAt.IsNear(pose, SameSurfaceTranslation, SameSurfaceRotation))
                continue;
            pairedAt = pose;
            pairs = Pair(surfaces, cloud, pose);
        }
    }

    /// <summary>For a map that may have changed. A surface that is in several layers counts in each.</summary>
    /// <returns>Without a fitness.</returns>
    public static IcpResult Align(IcpLayer[] layers, Surfel[] cloud, Pose2 pose, in PosePrior prior)
    {
        var leastScale = Parameters.FirstKernelScale;
        for (var iteration = 1; ; iteration++)
        {
            var equations = default(NormalEquations);
            foreach (var (surfaces, sigma, pointsOnObject) in layers)
            {
                var scale = double.Max(leastScale, KernelSigmas * sigma);
                var weight = PointSigma * PointSigma / (sigma * sigma * pointsOnObject);
                equations.Add(Linearize(surfaces, cloud, pose, scale).Equations, weight);
            }
            var (information, hasConverged) = Step(equations, prior, ref pose);
            if ((hasConverged && leastScale == Parameters.LastKernelScale) || iteration == MaxIterations)
                return new(pose, information, 0);
            leastScale = double.Max(Parameters.LastKernelScale, Shrinking * leastScale);
        }
    }

    /// <inheritdoc cref="IcpResult" path="/param[@name='Fitness']"/>
    public static double FitnessAt(SurfelIndex surfaces, Surfel[] cloud, in Pose2 pose) =>
        Linearize(surfaces, cloud, pose, Parameters.LastKernelScale).Fit;

    /// <summary>The fraction of the points that have a surface in reach.</summary>
    public static double OverlapAt(SurfelIndex surfaces, Surfel[] cloud, in Pose2 pose) =>
        Linearize(surfaces, cloud, pose, double.PositiveInfinity).Fit;

    /// <summary>What a scan would say of its pose if its walls fitted the map's exactly.</summary>
    /// <param name="returnsInPoint">How many of a real scan's points each of this one's stands for.</param>
    public static Matrix3 InformationOf(FilteredScan scan, double returnsInPoint)
    {
        var sums = default(NormalEquations);
        foreach (var (point, normal, _) in SurfelCloud.Of(scan))
        {
            var weight = returnsInPoint * WeightOf(point);
            sums.Add(JacobianRow(point, normal), 0, weight);
            sums.AddNormalNoise(JacobianRow(point, new(-normal.Y, normal.X)), weight * NormalSigma * NormalSigma);
        }
        return sums.WithoutDegenerateDirection().Information;
    }

    private static (Matrix3 Information, bool HasConverged) Step(
        in NormalEquations equations, in PosePrior prior, ref Pose2 pose)
    {
        var (information, gradient) = equations.WithoutDegenerateDirection();
        var priorInformation = prior.InformationAt(pose);
        var rhs = priorInformation * pose.ErrorTo(prior.Pose) - gradient;
        var step = (information + priorInformation).SolveSymmetric(rhs);
        pose *= new Pose2(step.X, step.Y, step.Z);
        var isShort = double.Hypot(step.X, step.Y) < ConvergedTranslation && double.Abs(step.Z) < ConvergedRotation;
        return (information, isShort);
    }

    private static double WeightOf(Vector2 point) =>
        1 / (PointSigma * PointSigma * (1 + point.LengthSquared() / (FarRange * FarRange)));

    private static (NormalEquations Equations, double Fit, double Residual) Linearize(
        SurfelIndex surfaces, ReadOnlySpan<Surfel> cloud, in Pose2 pose, double scale) =>
        Sum(Pair(surfaces, cloud, pose), cloud.Length, pose, scale);

    /// <returns>Of the points that have a surface in reach. It holds until the thread's next call.</returns>
    private static ReadOnlySpan<Correspondence> Pair(SurfelIndex surfaces, ReadOnlySpan<Surfel> cloud, in Pose2 pose)
    {
        room ??= [];
        Buffers.Grow(ref room, cloud.Length);
        var pairs = room;
        var transform = new FloatPose2(pose);
        var count = 0;
        foreach (var (point, normal, _) in cloud)
        {
            var place = transform.Transform(point);
            if (surfaces.FindNearest(place, transform.Rotate(normal)) is { } nearest)
                pairs[count++] = new(point, normal, WeightOf(point), place, nearest);
        }
        return pairs.AsSpan(0, count);
    }

    /// <param name="points">How many the cloud has.</param>
    private static (NormalEquations Equations, double Fit, double Residual) Sum(
        ReadOnlySpan<Correspondence> pairs, int points, in Pose2 pose, double scale)
    {
        var transform = new FloatPose2(pose);
        var sums = default(NormalEquations);
        double fitting = 0, squares = 0;
        foreach (var (point, ownNormal, ownWeight, place, nearest) in pairs)
        {
            var offset = transform.InverseRotate(nearest.Offset + (transform.Transform(point) - place));
            var normal = nearest.Normal == Vector2.Zero ? ownNormal : transform.InverseRotate(nearest.Normal);
            var distance = normal == Vector2.Zero ? offset.Length() : Vector2.Dot(normal, offset);
            var fit = 1 / (1 + distance * distance / (scale * scale));
            var weight = fit * fit * ownWeight;
            fitting += fit * fit;
            squares += weight * distance * distance;
            if (normal == Vector2.Zero)
            {
                sums.Add(JacobianRow(point, Vector2.UnitX), offset.X, LonePointWeight * weight);
                sums.Add(JacobianRow(point, Vector2.UnitY), offset.Y, LonePointWeight * weight);
                continue;
            }
            var tilt = normal.X * ownNormal.Y - normal.Y * ownNormal.X;
            sums.Add(JacobianRow(point, normal), distance, weight);
            sums.AddNormalNoise(
                JacobianRow(point, new(-normal.Y, normal.X)), weight * (NormalSigma * NormalSigma + tilt * tilt / 2));
        }
        return fitting > 0 ? (sums, fitting / points, squares / fitting) : (sums, 0, 1);
    }

    /// <summary>How far a point moves in a direction as the pose does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Point3 JacobianRow(Vector2 point, Vector2 direction) =>
        new(direction.X, direction.Y, point.X * direction.Y - point.Y * direction.X);

    /// <param name="Place">Where the point was in the map when its surface was found.</param>
    private readonly record struct Correspondence(
        Vector2 Point, Vector2 Normal, double Weight, Vector2 Place, NearestSurface Nearest);
}
