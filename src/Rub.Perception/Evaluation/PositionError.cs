using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Evaluation;

/// <summary>How far estimated positions are from the true ones, in metres, after the best rigid alignment.</summary>
internal readonly record struct PositionError(double Rmse, double Max)
{
    public static PositionError AfterAlignment(IReadOnlyList<Point3> estimated, IReadOnlyList<Point3> truth)
    {
        var alignment = RigidAlignment.InSpace(estimated, truth);
        double[] gaps = [.. estimated.Zip(truth, (from, to) => (alignment.ToWorld(from) - to).Length)];
        return new(double.Sqrt(gaps.Average(gap => gap * gap)), gaps.Max());
    }
}
