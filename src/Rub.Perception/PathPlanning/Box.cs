using Rub.Math.Geometry;

namespace Rub.Perception.PathPlanning;

/// <summary>A rectangle along the map's axes.</summary>
internal readonly record struct Box(Point2 Low, Point2 High)
{
    public static Box Around(Point2 point, double distance = 0) => new Box(point, point).Grown(distance);

    public Box Grown(double distance) =>
        new(Low - new Point2(distance, distance), High + new Point2(distance, distance));

    public Box With(Point2 point) => With(new Box(point, point));

    public Box With(in Box other) => new(
        new(double.MinNative(Low.X, other.Low.X), double.MinNative(Low.Y, other.Low.Y)),
        new(double.MaxNative(High.X, other.High.X), double.MaxNative(High.Y, other.High.Y)));

    public bool Overlaps(in Box other) =>
        Low.X <= other.High.X && other.Low.X <= High.X && Low.Y <= other.High.Y && other.Low.Y <= High.Y;

    public bool Contains(Point2 point) => Contains(new Box(point, point));

    public bool Contains(in Box other) =>
        Low.X <= other.Low.X && other.High.X <= High.X && Low.Y <= other.Low.Y && other.High.Y <= High.Y;
}
