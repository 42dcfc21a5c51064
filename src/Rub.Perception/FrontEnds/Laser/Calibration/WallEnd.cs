using System.Numerics;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.FrontEnds.Laser.Calibration;

/// <summary>Where a wall ends in plain view. Matching goes by walls' sides, and so takes no notice of it.</summary>
/// <param name="Onward">A unit vector along the wall, and beyond its end.</param>
/// <param name="Resolution">In metres: how far apart the returns are there.</param>
internal readonly record struct WallEnd(Vector2 Point, Vector2 Onward, double Resolution)
{
    // So many returns make a wall, and not a person.
    private const int MinReturns = 10;

    // Of the angle between a beam and a normal: at more of a slant, a wall may just give no return.
    private const float MinCosine = 0.3f;

    private static CalibrationParameters Parameters => CalibrationParameters.Default;

    /// <summary>Where the wall would be if it went on.</summary>
    public Vector2 Beyond => Point + (float)Parameters.BeyondWallEnd * Onward;

    public static IEnumerable<WallEnd> In(Sweep sweep, LaserScan scan)
    {
        var points = sweep.Points;
        for (int first = 0, last = 0; last < points.Length; last++)
        {
            if (sweep.Segments.Joins(last))
                continue;
            if (last - first + 1 >= MinReturns)
            {
                if (At(sweep, scan, first, first + 1) is { } start)
                    yield return start;
                if (At(sweep, scan, last, last - 1) is { } end)
                    yield return end;
            }
            first = last + 1;
        }
    }

    private static WallEnd? At(Sweep sweep, LaserScan scan, int end, int inner)
    {
        var point = sweep.Points[end];
        var normal = sweep.Segments.Normals[end];
        var along = new Vector2(-normal.Y, normal.X);
        var gap = Vector2.Dot(along, point - sweep.Points[inner]);
        var found = new WallEnd(point, gap < 0 ? -along : along, float.Abs(gap));
        var beam = found.Beyond - sweep.Origin;
        var cosine = -Vector2.Dot(normal, beam) / beam.Length();
        if (beam.Length() > Parameters.MaxWallEndRange || cosine < MinCosine || gap == 0)
            return null;
        var range = scan.RangeTowards(new Point2(found.Beyond.X, found.Beyond.Y));
        var isOpen = cosine * (range - beam.Length()) > Parameters.SameRange;
        return isOpen ? found : null;
    }
}
