namespace Rub.Math.Geometry;

/// <summary>Whether a robot lives in the plane or in space.</summary>
public enum Space
{
    Planar,
    Spatial,
}

/// <summary>Which of the poses and points a value is, if any.</summary>
public enum ValueKind
{
    None,
    Pose2,
    Point2,
    Pose3,
    Point3,

    /// <summary>A vector, a rotation or a kind of your own: its <see cref="Manifold"/> says which.</summary>
    Other,
}

internal static class ValueKinds
{
    extension(ValueKind kind)
    {
        /// <summary>Degrees of freedom of a pose or a point.</summary>
        public int Dimension => kind switch
        {
            ValueKind.Point2 => 2,
            ValueKind.Pose2 or ValueKind.Point3 => 3,
            ValueKind.Pose3 => 6,
            _ => 0,
        };

        public bool IsPose => kind is ValueKind.Pose2 or ValueKind.Pose3;

        public Space Space => kind is ValueKind.Pose3 or ValueKind.Point3 ? Space.Spatial : Space.Planar;
    }

    extension(Space space)
    {
        public ValueKind PoseKind => space == Space.Planar ? ValueKind.Pose2 : ValueKind.Pose3;

        public ValueKind PointKind => space == Space.Planar ? ValueKind.Point2 : ValueKind.Point3;
    }
}
