using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping;

/// <summary>
/// How far one sweep saw free space at each bearing, also between its beams. Places are offsets from its laser, along
/// the robot's axes.
/// </summary>
internal readonly struct FreeRanges
{
    private const int Sectors = 128;

    // Fewer returns that are gone may be stray ones.
    private const int MinGone = 3;

    // By bearing. The last beam is repeated before the first, and the first after the last, a turn away. A beam
    // without a return is infinite.
    private readonly float[] bearings, ranges;

    // For each sector: the longest of the beams in it and beside it.
    private readonly float[] longest = new float[Sectors];

    /// <param name="margin">In metres: how far from a return's surface its free space ends.</param>
    public FreeRanges(Sweep sweep, float margin)
    {
        var count = sweep.Points.Length + sweep.NoReturnEnds.Length;
        bearings = new float[count + 2];
        ranges = new float[count + 2];
        for (var at = 0; at < count; at++)
        {
            var isReturn = at < sweep.Points.Length;
            var end = isReturn ? sweep.Points[at] : sweep.NoReturnEnds[at - sweep.Points.Length];
            bearings[at + 1] = BearingOf(end - sweep.Origin);
            ranges[at + 1] = isReturn
                ? Vector2.Distance(sweep.FreeEnd(at, margin) ?? sweep.Origin, sweep.Origin)
                : float.PositiveInfinity;
        }
        Reach = sweep.NoReturnEnds is [var first, ..] ? Vector2.Distance(first, sweep.Origin) : 0;
        Array.Sort(bearings, ranges, 1, count);
        bearings[0] = bearings[count] - float.Tau;
        ranges[0] = ranges[count];
        bearings[^1] = count == 0 ? float.Tau : bearings[1] + float.Tau;
        ranges[^1] = ranges[1];

        for (var at = 0; at <= count; at++)
        {
            var range = IsGapAfter(at) ? 0 : float.Min(ranges[at], ranges[at + 1]);
            for (var sector = SectorOf(bearings[at]); sector <= SectorOf(bearings[at + 1]); sector++)
                longest[sector] = float.Max(longest[sector], range);
        }
    }

    /// <summary>In metres: how far a beam without a return is taken to have gone.</summary>
    public float Reach { get; init; }

    /// <summary>No beam without a return says anything beyond <see cref="Reach"/>, of whatever was there.</summary>
    public bool IsShort => Reach < Sweep.NoReturnRange - Sweep.Spacing;

    private static GridParameters Parameters => GridParameters.Default;

    public static float BearingOf(Vector2 place) => float.Atan2(place.Y, place.X);

    /// <summary>Whether a scan sees nothing where an earlier one saw something.</summary>
    public static bool SeesThrough(PosedScan later, PosedScan earlier)
    {
        var pose = new FloatPose2(later.Pose.Between(earlier.Pose));
        return later.Scan.Sweeps.Any(sweep =>
        {
            var free = new FreeRanges(sweep, (float)GridLayout.DefaultResolution);
            var points = earlier.Scan.SweepOf(sweep.Laser)?.Points ?? [];
            var places = points.Select(point => pose.Transform(point) - sweep.Origin);
            return places.Count(IsGone) >= MinGone;

            bool IsGone(Vector2 place) =>
                free.ForWhatShowsAt(place.Length()).PassesWidely(BearingOf(place), place.Length());
        });
    }

    /// <summary>The shorter of the beams on both sides of any bearing; 0 if there are none.</summary>
    public float At(float bearing)
    {
        var wrapped = (float)Angle.Wrap(bearing);
        return Shortest(wrapped, wrapped);
    }

    /// <summary>Whether the beams on both sides of a place went beyond it.</summary>
    public bool Passes(float bearing, float range) =>
        range < longest[SectorOf(bearing)] && range < Shortest(bearing, bearing);

    /// <summary>
    /// For something that has been seen from so many metres: a beam would have met it there. A laser whose own range is
    /// short reaches no further for that.
    /// </summary>
    public FreeRanges ForWhatShowsAt(float range) =>
        IsShort ? this : this with { Reach = float.Max(Reach, range + MarginAt(range) + Sweep.Spacing) };

    /// <summary>
    /// Whether they went well beyond it, and those near by went beyond it too. No error of the pose then explains why
    /// none ended there.
    /// </summary>
    public bool PassesWidely(float bearing, float range)
    {
        var margin = MarginAt(range);
        var angle = float.Min(margin / range, 1);
        return range + margin < Shortest(bearing, bearing) && range < Shortest(bearing - angle, bearing + angle);
    }

    /// <summary>Whether all beams from a place's bearing to some angle from that went beyond its range.</summary>
    public bool PassesUpTo(float bearing, float range, float angle) =>
        range < Shortest(bearing + float.Min(angle, 0), bearing + float.Max(angle, 0));

    /// <summary>Whether the beams on both sides of a place ended before it, or just behind it.</summary>
    public bool EndsNear(float bearing, float range)
    {
        var before = BeamBefore(bearing);
        return float.Max(ranges[before], ranges[before + 1]) < range + Parameters.ClearingMargin;
    }

    private static float MarginAt(float range) => Parameters.ClearingMargin + Parameters.ClearingMarginPerMetre * range;

    private static int SectorOf(float bearing) =>
        int.Clamp((int)((bearing + float.Pi) * (Sectors / float.Tau)), 0, Sectors - 1);

    /// <summary>Of the beams between two bearings, and the next on each side; 0 if some are missing.</summary>
    private float Shortest(float from, float to)
    {
        if (from < -float.Pi)
            return float.Min(Shortest(-float.Pi, to), Shortest(float.Min(from + float.Tau, float.Pi), float.Pi));
        if (to > float.Pi)
            return float.Min(Shortest(from, float.Pi), Shortest(-float.Pi, float.Max(to - float.Tau, -float.Pi)));
        var at = BeamBefore(from);
        var shortest = RangeOf(at);
        do
            shortest = IsGapAfter(at) ? 0 : float.Min(shortest, RangeOf(at + 1));
        while (bearings[++at] < to && shortest > 0 && at + 1 < bearings.Length);
        return shortest;
    }

    private float RangeOf(int beam) => float.IsFinite(ranges[beam]) ? ranges[beam] : Reach;

    private int BeamBefore(float bearing)
    {
        var found = bearings.AsSpan().BinarySearch(bearing);
        return int.Clamp(found >= 0 ? found : ~found - 1, 0, bearings.Length - 2);
    }

    /// <summary>Beams that said nothing leave a gap. Near returns are far apart only since they were thinned.</summary>
    private bool IsGapAfter(int beam)
    {
        var angle = bearings[beam + 1] - bearings[beam];
        return angle > Parameters.MaxBeamGap && angle * float.Min(ranges[beam], ranges[beam + 1]) > 2 * Sweep.Spacing;
    }
}
