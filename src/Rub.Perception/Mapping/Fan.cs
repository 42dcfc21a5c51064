using System.Numerics;

namespace Rub.Perception.Mapping;

/// <summary>The bearings of a scan's beams, in its laser's frame.</summary>
internal readonly record struct Fan(double AngleMin, double AngleIncrement, int Count)
{
    // Most lasers give the same fan with every scan, and its sines cost as much as all the rest of filtering.
    [ThreadStatic]
    private static (Fan Fan, Vector2[]? Directions) last;

    public static Fan Of(LaserScan scan) => new(scan.AngleMin, scan.AngleIncrement, scan.Ranges.Length);

    /// <summary>A unit vector for each beam.</summary>
    public ReadOnlySpan<Vector2> Directions()
    {
        if (last.Directions is { } known && last.Fan == this)
            return known;
        var directions = new Vector2[Count];
        for (var beam = 0; beam < Count; beam++)
        {
            var (sin, cos) = float.SinCos((float)(AngleMin + beam * AngleIncrement));
            directions[beam] = new(cos, sin);
        }
        last = (this, directions);
        return directions;
    }
}
