using System.Numerics;
using Rub.Perception.Mapping.Registration;
using static System.FormattableString;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Names what has long travelled with the robot, but for a follower, which is no fault.</summary>
internal static class SelfFilterHealth
{
    // Of the angle between two normals on one line.
    private const float MinCosine = 0.97f;

    // In degrees: spots whose bearings are further apart are of two things.
    private const int MaxGap = 25;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <param name="origin">Where the laser is on the robot.</param>
    public static IEnumerable<HealthEntry> Of(SelfFilter filter, int laser, Vector2 origin)
    {
        var lasting = filter.Spots.RemoveAll(spot => spot.Evidence < SelfFilter.Lasting);
        var name = LaserRoster.NameOf(laser);
        var subject = laser == 0 ? "the laser" : name;
        int[] bearings =
        [
            .. lasting.Where(spot => Vector2.Distance(spot.Point, origin) < Parameters.MaxBodyRange)
                .Select(spot => BearingOf(spot.Point - origin))
                .Order(),
        ];
        if (bearings.Length > 0)
            yield return new(
                name,
                HealthProblem.Obstructed,
                $"{subject} sees parts of the robot, at {Listed(bearings)} from straight ahead. Rub leaves them out; "
                    + "move the laser, or mask those beams for other programs");

        var far = lasting.RemoveAll(spot => DistanceOfLine(spot, origin) < Parameters.MinFloorRange);
        foreach (var line in far.Where(spot => LengthOfLine(spot, far) >= Parameters.MinFloorLength).Take(1))
            yield return new(
                name,
                HealthProblem.Tilted,
                Invariant($"{subject} seems to be tilted: a line {DistanceOfLine(line, origin):F1} m away, at ")
                    + Invariant($"{BearingOf(-line.Normal)}° from straight ahead, travels with the robot, as the ")
                    + "floor would. Rub leaves it out of the map, but it blocks plans; level the laser");
    }

    private static int BearingOf(Vector2 direction) =>
        (int)float.Round(float.RadiansToDegrees(float.Atan2(direction.Y, direction.X)));

    /// <summary>The middle of each group.</summary>
    private static string Listed(int[] bearings)
    {
        List<string> middles = [];
        for (int first = 0, last = 0; last < bearings.Length; last++)
        {
            if (last + 1 < bearings.Length && bearings[last + 1] - bearings[last] <= MaxGap)
                continue;
            middles.Add(Invariant($"{(bearings[first] + bearings[last]) / 2}°"));
            first = last + 1;
        }
        return string.Join(", ", middles);
    }

    /// <returns>Zero for a spot that is on no line.</returns>
    private static float DistanceOfLine(TravellingSpot spot, Vector2 origin) =>
        Vector2.Dot(origin - spot.Point, spot.Normal);

    /// <summary>From one spot to the furthest on the same line.</summary>
    private static float LengthOfLine(TravellingSpot spot, ImmutableArray<TravellingSpot> others) => others
        .Where(other => Vector2.Dot(other.Normal, spot.Normal) > MinCosine)
        .Where(other => float.Abs(DistanceOfLine(spot, other.Point)) < TravellingSpot.ToleranceAt(other.Point))
        .Max(other => Vector2.Distance(other.Point, spot.Point));
}
