using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>A bias of the fixes, with its sigma along each axis.</summary>
internal sealed record BiasEstimate(Point3 Value, Point3 Sigmas)
{
    public static BiasEstimate Of(Belief belief, Key key)
    {
        var covariance = belief.Covariance(key);
        var vertical = key.Dimension > 2 ? covariance[2, 2] : 0;
        var sigmas = new Point3(double.Sqrt(covariance[0, 0]), double.Sqrt(covariance[1, 1]), double.Sqrt(vertical));
        return new(belief.Estimate(key).Position, sigmas);
    }

    public BiasEstimate Widened(AxisVariances added)
    {
        var level = double.Sqrt(added.Level);
        var vertical = double.Hypot(Sigmas.Z, double.Sqrt(added.Vertical));
        return this with { Sigmas = new(double.Hypot(Sigmas.X, level), double.Hypot(Sigmas.Y, level), vertical) };
    }

    public IEnumerable<CalibrationEstimate> Named(string name, Space space) =>
        Enumerable.Range(0, space.PointKind.Dimension)
            .Select(axis => new CalibrationEstimate(name + "XYZ"[axis], Value[axis], Sigmas[axis]));
}
