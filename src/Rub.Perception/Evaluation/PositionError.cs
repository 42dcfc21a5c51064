using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Evaluation;

/// <summary>The absolute trajectory error (ATE) of positions, in metres, after the best rigid alignment.</summary>
internal readonly record struct PositionError(double Rmse, double Max)
{
    public static PositionError AfterAlignment(IReadOnlyList<Point3> estimated, IReadOnlyList<Point3> truth)
    {
        var alignment = RigidAlignment.InSpace(estimated, truth);
        double[] errors = [.. estimated.Zip(truth, (from, to) => (alignment.ToWorld(from) - to).Length)];
        return new(double.Sqrt(errors.Average(error => error * error)), errors.Max());
    }
}
