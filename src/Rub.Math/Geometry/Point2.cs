namespace Rub.Math.Geometry;

/// <summary>A point or vector in the plane, in metres.</summary>
public readonly record struct Point2(double X, double Y)
{
    public double Length => double.Sqrt(X * X + Y * Y);

    public static Point2 operator +(Point2 a, Point2 b) => new(a.X + b.X, a.Y + b.Y);

    public static Point2 operator -(Point2 a, Point2 b) => new(a.X - b.X, a.Y - b.Y);

    public static Point2 operator *(double scale, Point2 a) => new(scale * a.X, scale * a.Y);
}
