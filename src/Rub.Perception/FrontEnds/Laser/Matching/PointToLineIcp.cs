using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser.Matching;

/// <param name="Information">
/// Of the scan alone, in the pose's frame. It is zero in a direction that the walls leave free.
/// </param>
/// <param name="Fitness">The share of the points that lie on the map, each by how well it does.</param>
internal readonly record struct IcpResult(Pose2 Pose, Matrix3 Information, double Fitness);

/// <summary>
/// Moves a cloud onto the surfaces that are near it, by Gauss-Newton steps on each point's distance from its wall.
/// </summary>
internal static class PointToLineIcp
{
    private const int MaxIterations = 20;

    // In metres. A point this far from its surface counts a quarter; the scale shrinks from the first to the last.
    private const double FirstScale = 0.2, LastScale = 0.07, Shrinking = 0.6;

    // In metres: what is taken for one point's error. It is well above a laser's noise, since neighbours err alike.
    private const double PointSigma = 0.04;

    // In metres: from this range on, the error of a beam's bearing outweighs that of its length.
    private const double FarRange = 10;

    // A point on no wall may be a leg of a chair or of a person, and the next beam meets it somewhere else.
    private const double BlobWeight = 0.1;

    // In radians: the least error of a normal.
    private const double NormalSigma = 0.02;

    // In metres and radians.
    private const double SmallShift = 1.5e-3, SmallTurn = SmallShift / 4;

    public static IcpResult Align(SurfelIndex surfaces, ReadOnlySpan<Surfel> cloud, Pose2 pose, in PosePrior prior)
    {
        var scale = FirstScale;
        for (var iteration = 1; ; iteration++)
        {
            var (equations, fit) = Gather(surfaces, cloud, pose, scale);
            var (information, gradient) = equations.WithoutDegenerateDirection();
            var held = prior.InformationAt(pose);
            var step = (information + held).SolveSymmetric(held * pose.ErrorTo(prior.Pose) - gradient);
            pose *= new Pose2(step.X, step.Y, step.Z);
            var isSmall = double.Hypot(step.X, step.Y) < SmallShift && double.Abs(step.Z) < SmallTurn;
            if ((isSmall && scale == LastScale) || iteration == MaxIterations)
                return new(pose, information, fit);
            scale = double.Max(LastScale, Shrinking * scale);
        }
    }

    /// <summary>What a scan would say of its pose if its walls fitted the map's exactly.</summary>
    /// <param name="returnsInPoint">How many of a real scan's points each of this one's stands for.</param>
    public static Matrix3 InformationOf(FilteredScan scan, double returnsInPoint)
    {
        var sums = default(NormalEquations);
        foreach (var (point, normal, _) in SurfelCloud.Of(scan))
        {
            var weight = returnsInPoint * WeightOf(point);
            sums.Add(Along(point, normal), 0, weight);
            sums.AddNormalNoise(Along(point, new(-normal.Y, normal.X)), weight * NormalSigma * NormalSigma);
        }
        return sums.WithoutDegenerateDirection().Information;
    }

    private static double WeightOf(Vector2 point) =>
        1 / (PointSigma * PointSigma * (1 + point.LengthSquared() / (FarRange * FarRange)));

    private static (NormalEquations Equations, double Fit) Gather(
        SurfelIndex surfaces, ReadOnlySpan<Surfel> cloud, in Pose2 pose, double scale)
    {
        var placement = new FloatPose2(pose);
        var sums = default(NormalEquations);
        var fitting = 0.0;
        foreach (var (point, ownNormal, _) in cloud)
        {
            if (surfaces.FindNearest(placement.Transform(point), placement.Rotate(ownNormal)) is not { } contact)
                continue;
            var offset = placement.InverseRotate(contact.Offset);
            var normal = contact.Normal == Vector2.Zero ? ownNormal : placement.InverseRotate(contact.Normal);
            var distance = normal == Vector2.Zero ? offset.Length() : Vector2.Dot(normal, offset);
            var fit = 1 / (1 + distance * distance / (scale * scale));
            var weight = fit * fit * WeightOf(point);
            fitting += fit * fit;
            if (normal == Vector2.Zero)
            {
                sums.Add(Along(point, Vector2.UnitX), offset.X, BlobWeight * weight);
                sums.Add(Along(point, Vector2.UnitY), offset.Y, BlobWeight * weight);
                continue;
            }
            var tilt = normal.X * ownNormal.Y - normal.Y * ownNormal.X;
            sums.Add(Along(point, normal), distance, weight);
            sums.AddNormalNoise(
                Along(point, new(-normal.Y, normal.X)), weight * (NormalSigma * NormalSigma + tilt * tilt / 2));
        }
        return (sums, cloud.IsEmpty ? 0 : fitting / cloud.Length);
    }

    /// <summary>How far a point moves in a direction as the pose does.</summary>
    private static Point3 Along(Vector2 point, Vector2 direction) =>
        new(direction.X, direction.Y, point.X * direction.Y - point.Y * direction.X);
}
