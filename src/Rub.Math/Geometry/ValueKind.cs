namespace Rub.Math.Geometry;

/// <summary>Whether a robot lives in the plane or in space.</summary>
public enum Space
{
    Planar,
    Spatial,
}

/// <summary>The manifold of a variable.</summary>
public enum ValueKind
{
    None,
    Pose2,
    Point2,
    Pose3,
    Point3,
}

internal static class ValueKinds
{
    public const int MaxDimension = 6;

    extension(ValueKind kind)
    {
        /// <summary>Degrees of freedom, read from one hexadecimal digit a kind.</summary>
        public int Dimension => (0x36230 >> (4 * (int)kind)) & 0xF;

        public bool IsPose => kind is ValueKind.Pose2 or ValueKind.Pose3;

        public Space Space => kind >= ValueKind.Pose3 ? Space.Spatial : Space.Planar;
    }

    extension(Space space)
    {
        public ValueKind PoseKind => space == Space.Planar ? ValueKind.Pose2 : ValueKind.Pose3;

        public ValueKind PointKind => space == Space.Planar ? ValueKind.Point2 : ValueKind.Point3;
    }
}
