using System.Numerics;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>A sweep by bearing: the nearest return in each degree, to look up what the laser saw at a place.</summary>
internal sealed class RangeProfile
{
    private const int Bins = 360;

    // In bins: the widest gap between two beams, and the furthest that a return is looked for.
    private const int MaxGap = 6, MaxReach = 30;

    private const int NoBeam = -1, NoReturn = -2;

    private readonly Sweep sweep;

    // For each bin: the number of its point, or why it has none.
    private readonly int[] nearest = new int[Bins];

    public RangeProfile(Sweep sweep)
    {
        this.sweep = sweep;
        Array.Fill(nearest, NoBeam);
        foreach (var end in sweep.NoReturnEnds)
            nearest[BinOf(end)] = NoReturn;
        for (var at = 0; at < sweep.Points.Length; at++)
        {
            var point = sweep.Points[at];
            ref var known = ref nearest[BinOf(point)];
            if (known < 0 || RangeOf(point) < RangeOf(sweep.Points[known]))
                known = at;
        }
    }

    /// <summary>The return that is nearest to a place, of those that face alike.</summary>
    /// <returns>Null if there is none within the distance.</returns>
    public Vector2? Nearest(Vector2 place, Vector2 normal, float distance)
    {
        var middle = BinOf(place);
        var reach = (int)float.Min(MaxReach, 1 + distance / RangeOf(place) * Bins / float.Tau);
        var least = distance * distance;
        Vector2? found = null;
        for (var bin = middle - reach; bin <= middle + reach; bin++)
        {
            var at = At(bin);
            var squared = at < 0 ? float.PositiveInfinity : Vector2.DistanceSquared(sweep.Points[at], place);
            if (squared > least || !TravellingSpot.FaceAlike(sweep.Segments.Normals[at], normal))
                continue;
            least = squared;
            found = sweep.Points[at];
        }
        return found;
    }

    /// <summary>Whether the beams on both sides of a place went well beyond it.</summary>
    public bool SeesThrough(Vector2 place)
    {
        var range = RangeOf(place) + LaserParameters.Default.SeenThroughMargin;
        var middle = BinOf(place);
        return (At(middle) == NoBeam || Passes(At(middle))) && Passes(Beside(middle, -1)) && Passes(Beside(middle, 1));

        bool Passes(int at) =>
            at == NoReturn ? range < Sweep.NoReturnRange : at >= 0 && RangeOf(sweep.Points[at]) > range;
    }

    /// <summary>Whether something nearer hides a place.</summary>
    public bool Hides(Vector2 place)
    {
        var at = Beside(BinOf(place) - 1, 1);
        return at >= 0 && RangeOf(sweep.Points[at]) < RangeOf(place) - TravellingSpot.ToleranceAt(place);
    }

    private int At(int bin) => nearest[(bin + Bins) % Bins];

    /// <summary>The next beam on one side of a bin.</summary>
    private int Beside(int bin, int side)
    {
        for (var gap = 1; gap <= MaxGap; gap++)
            if (At(bin + side * gap) != NoBeam)
                return At(bin + side * gap);
        return NoBeam;
    }

    private float RangeOf(Vector2 place) => Vector2.Distance(sweep.Origin, place);

    private int BinOf(Vector2 place)
    {
        var beam = place - sweep.Origin;
        return ((int)float.Round(float.Atan2(beam.Y, beam.X) * Bins / float.Tau) + Bins) % Bins;
    }
}
