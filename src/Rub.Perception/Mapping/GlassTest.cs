using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// Tells what may be glass. Somebody who walks past is seen head-on too, and would leave a row of panes behind. But a
/// pane is part of a plane, so the beam that is square to it meets it or the wall that holds it, wherever the laser is.
/// </summary>
internal sealed class GlassTest
{
    // In sweeps.
    private const int Memory = 6;

    // The oldest first. Poses are their robots'.
    private readonly List<(Vector2 Laser, Pose2 Pose, FreeRanges Free)> earlier = [];

    private static GridParameters Parameters => GridParameters.Default;

    /// <summary>What a cell turns out to be, once a sweep has gone through it at a slant.</summary>
    /// <param name="slant">The angle to its bearing from that at which it would have been seen.</param>
    public static SightingKind KindOfPatch(FreeRanges free, float bearing, float range, float slant)
    {
        var (sin, cos) = float.SinCos(slant);
        if (range * float.Abs(sin) < Parameters.MinPaneWidth)
            return SightingKind.Patch;
        return DepthBehind(free, bearing - slant, range * cos) switch
        {
            null => SightingKind.Patch,
            { } depth when depth > Parameters.MaxPaneRecess => SightingKind.Matte,
            { } depth when depth >= -Parameters.MaxPaneRecess => SightingKind.HeadOn,
            _ => SightingKind.Patch,
        };
    }

    /// <param name="free">Of the sweep.</param>
    /// <param name="pose">Of its robot.</param>
    public SightingKind KindOf(Sweep sweep, int point, FreeRanges free, in Pose2 pose)
    {
        var normal = sweep.Segments.Normals[point];
        if (normal == Vector2.Zero)
            return SightingKind.Thin;
        var beam = sweep.Points[point] - sweep.Origin;
        var cosine = -Vector2.Dot(beam, normal) / beam.Length();
        if (cosine < float.Cos(Parameters.MaxGlassAngle))
            return SightingKind.Matte;
        if (float.Abs(DepthBehind(free, beam, normal) ?? 0) > Parameters.MaxPaneRecess)
            return SightingKind.Matte;

        var kind = SightingKind.HeadOn;
        foreach (var (laser, then, before) in earlier)
        {
            var since = new FloatPose2(then.Between(pose));
            var place = since.Transform(sweep.Points[point]) - laser;
            if (WasEmpty(before, place, since.Rotate(normal), cosine))
                return SightingKind.Matte;
            if (DepthBehind(before, place, since.Rotate(normal)) > Parameters.MaxPaneRecess)
                kind = SightingKind.Patch;
        }
        return kind;
    }

    /// <summary>The sweeps of a slow robot replace each other, so that those which are kept span some way.</summary>
    public void Remember(Sweep sweep, FreeRanges free, in Pose2 pose)
    {
        var spacing = 2 * Parameters.MinPaneWidth / Memory;
        if (earlier.Count > 1 && (earlier[^1].Pose.Position - earlier[^2].Pose.Position).Length < spacing)
            earlier.RemoveAt(earlier.Count - 1);
        if (earlier.Count == Memory)
            earlier.RemoveAt(0);
        earlier.Add((sweep.Origin, pose, free));
    }

    /// <summary>Whether a sweep went through a place at no more slant than the beam that has now met it.</summary>
    /// <param name="cosine">Of that beam's slant.</param>
    private static bool WasEmpty(FreeRanges free, Vector2 place, Vector2 normal, float cosine)
    {
        var range = place.Length();
        var minCosine = float.Min(cosine, float.Cos(Parameters.MinGlassAngle));
        return float.Abs(Vector2.Dot(place, normal)) >= minCosine * range
            && free.ForWhatShowsAt(range).PassesWidely(FreeRanges.BearingOf(place), range);
    }

    /// <summary>How far behind the plane through a place the beam that is square to it went.</summary>
    private static float? DepthBehind(FreeRanges free, Vector2 place, Vector2 normal)
    {
        var foot = Vector2.Dot(place, normal) * normal;
        return DepthBehind(free, FreeRanges.BearingOf(foot), foot.Length());
    }

    /// <returns>Null if the laser has no beam that way.</returns>
    private static float? DepthBehind(FreeRanges free, float bearing, float distance)
    {
        var range = free.ForWhatShowsAt(distance + Parameters.MaxPaneRecess).At(bearing);
        return range > 0 ? range - distance : null;
    }
}
