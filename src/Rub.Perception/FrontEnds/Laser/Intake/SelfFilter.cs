using System.Numerics;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>
/// What one laser sees that travels with the robot: its own posts, someone who follows it, or the line where a tilted
/// laser meets the floor. That is not the world, so it is neither matched nor mapped.
/// </summary>
internal sealed class SelfFilter(ImmutableArray<TravellingSpot> spots)
{
    /// <summary>The evidence of a spot that has been there for some metres.</summary>
    public const int Lasting = 6;

    // The evidence of a spot that was seen to travel once, and the most.
    private const int Suspected = 1, MaxEvidence = 8;

    // The evidence that is enough. A far spot is about as wide as keyframes are apart, so chance often fills it twice.
    private const int LearntNear = 2, LearntFar = 4;
    private const float MaxNearTolerance = 0.4f;

    // Of evidence, for a keyframe that finds the spot empty.
    private const int Decay = 2;

    private const int MaxSpots = 200;

    private readonly TravellingSpot[] learnt = [.. spots.Where(spot => spot.Evidence >= LearntAt(spot.Point))];

    public static SelfFilter Empty { get; } = new([]);

    public ImmutableArray<TravellingSpot> Spots => spots;

    /// <summary>Those that it has only now learnt, and which earlier keyframes therefore still have.</summary>
    public SelfFilter News => new([.. learnt.Where(spot => spot.Evidence == LearntAt(spot.Point))]);

    public bool LeavesAllIn => learnt.Length == 0;

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>For each point: whether it travels with the robot.</summary>
    /// <param name="wasEmpty">Whether recent scans saw a point's place empty.</param>
    public bool[] Classify(Sweep sweep, Predicate<Vector2> wasEmpty)
    {
        var travels = new bool[sweep.Points.Length];
        if (LeavesAllIn)
            return travels;
        for (var at = 0; at < travels.Length; at++)
        {
            var point = sweep.OnRobot[at];
            // A follower swings out in a bend, but keeps to floor that the robot has just seen.
            travels[at] = IsCovered(learnt, point, sweep.Segments.Normals[at], TravellingSpot.ToleranceAt(point))
                || (IsCovered(learnt, point, Vector2.Zero, Parameters.FollowerSwing) && wasEmpty(sweep.Points[at]));
        }
        SpreadAlongSegments(sweep.Segments, travels);
        return travels;
    }

    /// <returns>Itself, if no point goes.</returns>
    public Sweep Apply(Sweep sweep, Predicate<Vector2> wasEmpty)
    {
        if (LeavesAllIn)
            return sweep;
        var travels = Classify(sweep, wasEmpty);
        return sweep.Without(at => travels[at]);
    }

    /// <summary>What a keyframe adds to it, and takes away.</summary>
    /// <param name="pair">Ends with this sweep; null if the last keyframe has none of this laser.</param>
    /// <param name="isConfirmed">Other returns bear the motion out.</param>
    /// <param name="wasEmpty">As for <see cref="Classify"/>.</param>
    public SelfFilter After(Sweep sweep, ScanPair? pair, bool isConfirmed, Predicate<Vector2> wasEmpty)
    {
        var isKnown = Classify(sweep, wasEmpty);
        List<TravellingSpot> seen = [];
        for (var at = 0; at < isKnown.Length; at++)
        {
            // A spot that lies on a corridor's wall would otherwise be kept for as long as that lasts.
            var counts = isKnown[at] ? pair?.RunsAlongside(at) != true : isConfirmed && pair?.Travels(at) == true;
            if (!counts)
                continue;
            // One that comes from a known spot is learnt, and no news.
            var point = sweep.OnRobot[at];
            seen.Add(new(point, sweep.Segments.Normals[at], isKnown[at] ? LearntAt(point) + 1 : Suspected));
        }
        if (seen.Count == 0 && spots.IsEmpty)
            return this;

        var profile = new RangeProfile(sweep);
        List<TravellingSpot> kept = [];
        foreach (var spot in spots)
        {
            var tolerance = TravellingSpot.ToleranceAt(spot.Point);
            if (seen.Exists(one => one.Covers(spot.Point, spot.Normal, tolerance)))
                kept.Add(spot with { Evidence = int.Min(spot.Evidence + 1, MaxEvidence) });
            else if (spot.Evidence > LearntAt(spot.Point) && profile.Hides(spot.Point))
                kept.Add(spot);
            else if (spot.Evidence - Decay > LearntAt(spot.Point))
                kept.Add(spot with { Evidence = spot.Evidence - Decay });
        }
        foreach (var one in seen)
        {
            var spacing = TravellingSpot.ToleranceAt(one.Point) / 2;
            if (!kept.Exists(spot => spot.Covers(one.Point, one.Normal, spacing)))
                kept.Add(one);
        }
        // The hidden ones could otherwise fill it for good, so the oldest go first.
        ImmutableArray<TravellingSpot> next = [.. kept.TakeLast(MaxSpots)];
        return next.SequenceEqual(spots) ? this : new(next);
    }

    private static int LearntAt(Vector2 point) =>
        TravellingSpot.ToleranceAt(point) > MaxNearTolerance ? LearntFar : LearntNear;

    private static bool IsCovered(TravellingSpot[] spots, Vector2 point, Vector2 normal, float tolerance)
    {
        foreach (var spot in spots)
            if (spot.Covers(point, normal, tolerance))
                return true;
        return false;
    }

    /// <summary>A straight surface travels as a whole, as the floor's line does when more comes into view.</summary>
    private static void SpreadAlongSegments(LineSegments segments, bool[] travels)
    {
        for (int first = 0, last = 0; last < travels.Length; last++)
        {
            if (segments.Joins(last))
                continue;
            var segment = travels.AsSpan(first..(last + 1));
            if (2 * segment.Count(true) > segment.Length)
                segment.Fill(true);
            first = last + 1;
        }
    }
}
