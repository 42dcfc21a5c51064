using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>One laser's sweeps at two keyframes: which returns stood in the world, and which kept up.</summary>
/// <param name="motion">From the earlier to the later.</param>
internal sealed class ScanPair(Sweep earlier, Sweep later, Pose2 motion)
{
    private readonly RangeProfile before = new(earlier), after = new(later);
    private readonly FloatPose2 toEarlier = new(motion), toLater = new(motion.Inverse);

    private static LaserParameters Parameters => LaserParameters.Default;

    private bool HasDriven => motion.Position.Length > Parameters.MinFacingShift;

    /// <summary>
    /// The later sweep's points that bear the motion out: they face it, lie on what was there before, and are not where
    /// they were on the robot. A robot that stands has none, whatever its wheels count.
    /// </summary>
    public IEnumerable<int> Witnesses => Enumerable.Range(0, later.Points.Length).Where(IsWitness);

    /// <summary>
    /// Whether a point is where one was before on the robot, and cannot have stood in the world: its old place is empty
    /// now, or its new one was. A corridor's wall, or the glint on a pane, only seems to travel.
    /// </summary>
    public bool Travels(int at)
    {
        var point = later.Points[at];
        var normal = later.Segments.Normals[at];
        if (!FacesMotion(point, normal))
            return false;
        return before.Nearest(point, normal, TravellingSpot.ToleranceAt(point)) is { } twin
            && (after.SeesThrough(toLater.Transform(twin)) || before.SeesThrough(toEarlier.Transform(point)));
    }

    /// <summary>Whether a point is on a surface that the robot has driven along.</summary>
    public bool RunsAlongside(int at) => HasDriven
        && later.Segments.Normals[at] != Vector2.Zero
        && !FacesMotion(later.Points[at], later.Segments.Normals[at]);

    private static bool LiesOn(RangeProfile profile, Vector2 point, Vector2 normal) =>
        profile.Nearest(point, normal, SurfelIndex.MaxDistance) is { } near
        && float.Abs(Vector2.Dot(near - point, normal)) < Parameters.LastKernelScale;

    private bool IsWitness(int at)
    {
        var point = later.Points[at];
        var normal = later.Segments.Normals[at];
        var then = toEarlier.Transform(point);
        // A corridor's walls bear out a rotation, which says nothing of how far the robot has driven.
        var shift = HasDriven ? toEarlier.InverseRotate(toEarlier.Transform(Vector2.Zero)) : then - point;
        return float.Abs(Vector2.Dot(shift, normal)) > Parameters.MinFacingShift
            && LiesOn(before, then, toEarlier.Rotate(normal))
            && !LiesOn(before, point, normal);
    }

    /// <summary>Whether the laser would have seen a surface move, had that stood in the world.</summary>
    private bool FacesMotion(Vector2 point, Vector2 normal)
    {
        if (point.Length() < Parameters.MinBodyRadius)
            return true;
        var shift = toEarlier.Transform(point) - point;
        if (normal != Vector2.Zero)
            return float.Abs(Vector2.Dot(shift, normal)) > Parameters.MinFacingShift;
        var alongBeam = Vector2.Dot(shift, Vector2.Normalize(point - later.Origin));
        return float.Abs(alongBeam) > Parameters.MinFacingShift
            || double.Abs(motion.Heading) * point.Length() > Parameters.MinFacingShift;
    }
}
