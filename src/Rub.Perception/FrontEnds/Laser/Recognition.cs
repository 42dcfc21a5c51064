using Rub.Math.Geometry;
using Rub.Perception.FrontEnds.Laser.Matching;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Finds the newest keyframe in older scans, within what the belief allows.</summary>
internal static class Recognition
{
    // In sigmas. Beliefs are overconfident after a long way, so a window is generous.
    private static readonly double Width = Knob.Of("WIDTH", 3);

    // In metres and radians. Within the first a place has no double, so one scan is enough.
    private const double NarrowShift = 0.75, LeastShift = 0.2, LeastTurn = 0.04;

    // Of one scan, with older ones.
    private static readonly double LeastFit = Knob.Of("CFIT", 0.5);

    // In metres: a wide search matches points this far apart, so that each stands for about as much wall.
    private const float Spacing = 0.2f;

    // In metres. Far points are left out unless most are far: the least bend in either map puts them beside their walls.
    private static readonly double LeastRadius = Knob.Of("RADIUS", 12);

    private const int MostPoints = 1500, Rivals = 8;

    // A wide search needs so many points that agree, and so few that contradict for each.
    private static readonly double LeastAgreeing = Knob.Of("AGREE", 80), MostContradicting = Knob.Of("CONTRA", 0.1);

    // The next best place must be below this share of the best. A contradiction weighs as much as so many agreements.
    private static readonly double Margin = Knob.Of("MARGIN", 0.8), Contradiction = 3;

    // In metres: a wide search must fix the position this well, or it has found a corridor and not a place.
    private static readonly double LoosestShift = Knob.Of("LOOSE", 0.03);

    // What no match between two visits is better than. The second is for a whole local map, which has drifted a little.
    private static readonly Matrix3 Floor = PoseUncertainty.Of(Knob.Of("CS", 0.01), Knob.Of("CT", 0.002)), WideFloor = PoseUncertainty.Of(0.04, 0.008);

    public static Window WindowOf(in Pose2 expected, in Matrix3 covariance) =>
        new(expected, LeastShift + Width * covariance.ShiftSigma, LeastTurn + Width * covariance.TurnSigma);

    public static bool IsNarrow(this Window window) => window.Shift <= NarrowShift;

    /// <summary>For a narrow window: the best pose, however badly it fits.</summary>
    public static Match Nearest(Reference older, LocalMap local, Window window)
    {
        var cloud = Cloud.Of(local.Newest.Outline);
        var match = Refinement.Run(older.Surfaces, cloud, window.Centre, Prior.Loose(window.Centre));
        var isSure = window.Shift < 1.5 * LeastShift && match.Fit >= LeastFit;
        foreach (var peak in isSure ? [] : Correlation.Peaks(older.Fine, cloud, window, most: 1))
        {
            var other = Refinement.Run(older.Surfaces, cloud, peak.Pose, Prior.Loose(window.Centre));
            if (other.Fit > match.Fit + 0.03 && other.Pose.IsNear(window.Centre, window.Shift, window.Turn))
                match = other;
        }
        return match with { Information = PoseUncertainty.Widened(match.Information, Floor) };
    }

    public static bool IsGood(this Match match) => match.Fit >= LeastFit;

    /// <summary>For any window: the whole local map must fit in one place, and in no other.</summary>
    /// <param name="strictness">1 for a loop closure, which is judged again; more where the answer rests on this alone.</param>
    public static Match? Unique(
        Reference older, LocalMap local, Window window, double strictness, Func<Point2, double, bool>? isPossible = null)
    {
        var radius = double.Max(LeastRadius, local.Reference.Surfels.Select(surfel => surfel.Point.Length()).Order().ElementAtOrDefault(local.Reference.Surfels.Length / 2));
        var cloud = Cloud.Thin(Array.FindAll(local.Reference.Surfels, surfel => surfel.Point.Length() <= radius), Spacing, MostPoints);
        Place[] places =
        [
            .. Correlation.Peaks(older.Coarse, cloud, window, (int)(strictness * Rivals), isPossible)
                .Select(peak => Weigh(older, local.Reference, cloud, peak.Pose, radius)).OrderByDescending(place => place.Score),
        ];
        if (places is not [var best, ..])
            return null;
        var rival = places.Where(place => !place.Match.Pose.IsNear(best.Match.Pose, 0.5, 0.1)).Select(place => place.Score).FirstOrDefault();
        var own = Refinement.Run(older.Surfaces, Cloud.Of(local.Newest.Outline), best.Match.Pose, Prior.Loose(best.Match.Pose));
        var loose = PoseUncertainty.CovarianceOf(best.Match.Information).ShiftSigma;
        var isFound = best.Agreeing >= strictness * LeastAgreeing && best.Contradicting <= MostContradicting * best.Agreeing
            && rival <= double.Pow(Margin, strictness) * best.Score && own.IsGood() && loose <= LoosestShift
            && best.Match.Pose.IsNear(window.Centre, 1.5 * window.Shift, 1.5 * window.Turn);
        if (Knob.Trace)
            Console.Error.WriteLine($"U {local.Newest.Step} win {window.Shift:F2} {window.Turn:F2} n {cloud.Length} agree {best.Agreeing:F0} contra {best.Contradicting} rival {rival / best.Score:F2} own {own.Fit:F2} loose {loose:F3} off {window.Centre.ErrorTo(best.Match.Pose).Length:F2} at {best.Match.Pose.X:F2} {best.Match.Pose.Y:F2} {isFound}");
        return isFound ? best.Match with { Information = PoseUncertainty.Widened(best.Match.Information, WideFloor) } : null;
    }

    private static Place Weigh(Reference older, Reference local, Surfel[] cloud, Pose2 start, double radius)
    {
        var match = Refinement.Run(older.Surfaces, cloud, start, Prior.Loose(start));
        var inSight = Cloud.Thin(Array.FindAll(older.Surfels, IsInSight), Spacing, int.MaxValue);
        return new(match, match.Fit * cloud.Length, older.Contradictions(cloud, match.Pose) + local.Contradictions(inSight, match.Pose.Inverse));

        bool IsInSight(Surfel surfel) =>
            match.Pose.ToLocal(new(surfel.Point.X, surfel.Point.Y)) is var point && point.Length <= radius && local.Occupancy.IsClear(point);
    }

    /// <param name="Contradicting">Points of either that are where the other saw nothing.</param>
    private readonly record struct Place(Match Match, double Agreeing, int Contradicting)
    {
        public double Score => Agreeing - Contradiction * Contradicting;
    }
}
