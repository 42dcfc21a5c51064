using System.Numerics;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>A place in the robot's frame at which a laser's returns travel with the robot.</summary>
/// <param name="Normal">Zero if they are on no straight surface.</param>
/// <param name="Evidence">It grows with each keyframe that has them, and falls faster with each that has not.</param>
internal readonly record struct TravellingSpot(Vector2 Point, Vector2 Normal, int Evidence)
{
    // Of the angle between two normals on one surface.
    private const float MinCosine = 0.7f;

    /// <summary>In metres: how far returns of one thing may lie apart, as it sways or the robot pitches.</summary>
    public static float ToleranceAt(Vector2 point) =>
        LaserParameters.Default.SpotRadius + LaserParameters.Default.SpotRadiusPerMetre * point.Length();

    public static bool FaceAlike(Vector2 one, Vector2 other) =>
        one == Vector2.Zero || other == Vector2.Zero || Vector2.Dot(one, other) > MinCosine;

    /// <param name="tolerance">In metres.</param>
    public bool Covers(Vector2 point, Vector2 normal, float tolerance) =>
        Vector2.DistanceSquared(Point, point) <= tolerance * tolerance && FaceAlike(Normal, normal);
}
