using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>A pose in single precision, for moving many points. Frames are local, so that is enough.</summary>
internal readonly struct FloatPose2(in Pose2 pose)
{
    private readonly float cos = (float)pose.Cos, sin = (float)pose.Sin;
    private readonly Vector2 position = new((float)pose.X, (float)pose.Y);

    public Vector2 Transform(Vector2 point) => position + Rotate(point);

    public Vector2 Rotate(Vector2 vector) => new(cos * vector.X - sin * vector.Y, sin * vector.X + cos * vector.Y);

    public Vector2 InverseRotate(Vector2 vector) =>
        new(cos * vector.X + sin * vector.Y, cos * vector.Y - sin * vector.X);
}

/// <summary>A scan, and the pose of the robot that took it.</summary>
internal readonly record struct PosedScan(FilteredScan Scan, Pose2 Pose)
{
    /// <summary>Places that the robot drove over at about that time, in its frame; null if none are known.</summary>
    public Vector2[]? Trail { get; init; }
}
