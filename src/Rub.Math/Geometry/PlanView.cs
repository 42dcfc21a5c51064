namespace Rub.Math.Geometry;

/// <summary>Space seen along one axis, for drawing.</summary>
internal readonly record struct PlanView(int Across, int Up)
{
    private const int EllipseCorners = 32;

    /// <summary>Looks down z, unless the path is much flatter in y, as a camera's is.</summary>
    public static PlanView Of(IReadOnlyCollection<Point3> path)
    {
        return Extent(2) > 2 * Extent(1) ? new(0, 2) : new(0, 1);

        double Extent(int axis) => path.Max(point => point[axis]) - path.Min(point => point[axis]);
    }

    public (double X, double Y) Project(Point3 point) => (point[Across], point[Up]);

    /// <summary>The closed outline at so many standard deviations around a variable's position.</summary>
    /// <param name="covariance">Of its tangent: a pose's is in its own frame.</param>
    public IEnumerable<(double X, double Y)> Ellipse(Value mean, double[,] covariance, double sigmas)
    {
        var frame = mean.Kind.IsPose ? mean.ToPose3().Rotation.Inverse.Matrix : Matrix3.Identity;
        Point3 across = Unit(Across), up = Unit(Up);
        // The Cholesky factor [a 0; b c] of the projected covariance takes the unit circle to the ellipse.
        var a = double.Sqrt(Product(across, across));
        var b = a > 0 ? Product(across, up) / a : 0;
        var c = double.Sqrt(double.Max(0, Product(up, up) - b * b));
        var (x, y) = Project(mean.Position);
        return Enumerable.Range(0, EllipseCorners + 1)
            .Select(corner => double.SinCos(double.Tau * corner / EllipseCorners))
            .Select(unit => (x + sigmas * a * unit.Cos, y + sigmas * (b * unit.Cos + c * unit.Sin)));

        Point3 Unit(int axis) => frame * Matrix3.Identity.Row(axis);

        double Product(Point3 left, Point3 right)
        {
            var size = mean.Space.PointKind.Dimension;
            var sum = 0.0;
            for (var row = 0; row < size; row++)
                for (var column = 0; column < size; column++)
                    sum += left[row] * covariance[row, column] * right[column];
            return sum;
        }
    }
}
