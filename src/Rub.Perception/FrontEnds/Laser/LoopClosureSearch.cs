using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Reuse;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>Looks for the newest keyframe among the earlier visits that the belief says it may be near.</summary>
internal sealed class LoopClosureSearch(SlamState slam, LaserFrontEnd laser)
{
    // In metres: two poses this near see much the same, and no window is wider than the other.
    private const double Reach = 3, WidestShift = 50;

    // In metres of travel: a visit is the keyframes this near to its middle one.
    private const double VisitLength = 6;

    // In metres of travel, between two wide searches.
    private const double LongestPause = 4;

    // In metres for each radian: a keyframe that faced the other way saw other things.
    private const double CostOfFacing = 0.7;

    private const int MaxCandidates = 6, MaxMatched = 2;

    private readonly Keyframe query = laser.Local.Newest;
    private readonly Belief belief = slam.Belief;

    public IEnumerable<RelativePoseFactor> Run(Loss loss)
    {
        if (!belief.Contains(KeyOf(query)))
            yield break;
        var candidates = Candidates().FindAll(one => one.Window.IsNarrow() || IsWideSearchDue(one.Window));
        if (candidates.Count == 0)
            yield break;
        // The visit that the robot is least sure of corrects the most, and the oldest holds the map together.
        Candidate[] chosen =
            [candidates.MaxBy(one => one.Window.Translation), .. candidates.OrderBy(one => one.Keyframe.Step)];
        foreach (var (keyframe, window) in chosen.Distinct().Take(MaxMatched))
            if (Match(keyframe, window) is { } match)
                yield return new(
                    KeyOf(keyframe),
                    KeyOf(query),
                    match.Pose,
                    PoseUncertainty.NoiseOf(match.Information).WithLoss(loss));
    }

    private static Key KeyOf(Keyframe keyframe) => Key.Pose(Space.Planar, keyframe.Step);

    /// <summary>
    /// The wider a search, the more it costs and the less a few metres change it. So it is made only every so far.
    /// </summary>
    private bool IsWideSearchDue(SearchWindow window)
    {
        var pause = double.Exp2(double.Floor(double.Log2(double.Clamp(window.Translation / 4, 1, LongestPause))));
        return laser.Local.Keyframes.FirstOrDefault(keyframe => keyframe.Step == laser.Searched) is not { } last
            || double.Floor(last.Travel / pause) < double.Floor(query.Travel / pause);
    }

    private IcpResult? Match(Keyframe middle, SearchWindow window)
    {
        if (window.IsNarrow())
        {
            var match = LocalRegistration.Nearest(
                Visit(middle, VisitLength, sifts: false), SurfelCloud.Of(query.Scan), window);
            return match.IsGood() ? match : null;
        }
        window = window with { Translation = double.Min(window.Translation, WidestShift) };
        var proof = window.Rotation < double.Pi ? AcceptanceCriteria.ForClosure : AcceptanceCriteria.ForLostRobot;
        return new GlobalRegistration(
            Visit(middle, 2 * VisitLength + window.Translation / 2, sifts: true), laser.Local).Find(window, proof);
    }

    /// <summary>The middle keyframes of the nearest visits, if the robot may be in reach of them.</summary>
    private List<Candidate> Candidates()
    {
        var here = belief.Estimate(KeyOf(query)).AsPose2();
        var middles = Nearest(here);
        if (middles.Count == 0)
            return [];
        Factor[] links = [.. middles.Select(middle => new RelativePoseFactor(
            KeyOf(middle),
            KeyOf(query),
            belief.PointOf(KeyOf(middle)).Between(belief.PointOf(KeyOf(query))),
            Noise.Unit(3)))];
        var tree = belief.AsTree(slam.PoseKey);
        var (_, covariance) = RowProjection.Of(tree, new LinearizationPoints(tree, []).Linearize(links));
        return
        [
            .. middles.Select((middle, at) => new Candidate(middle, LocalRegistration.WindowOf(
                    belief.Estimate(KeyOf(middle)).AsPose2().Between(here),
                    PoseUncertainty.Block(covariance, 3 * links.Length, 3 * at))))
                .Where(one => one.Window.Centre.Position.Length <= Reach + one.Window.Translation),
        ];
    }

    private List<Keyframe> Nearest(Pose2 here)
    {
        List<(Keyframe Keyframe, double Cost)> near = [];
        foreach (var keyframe in laser.Keyframes.Before(laser.Local.Keyframes[0].Step))
        {
            ref readonly var point = ref belief.PointOf(KeyOf(keyframe));
            if (point.Kind != ValueKind.None && (point.Position - new Point3(here.X, here.Y, 0)).Length is var distance
                && distance <= Reach + WidestShift)
                near.Add((keyframe, distance + CostOfFacing * point.AngleTo(here)));
        }
        List<Keyframe> middles = [];
        while (near.Count > 0 && middles.Count < MaxCandidates)
        {
            var middle = near.MinBy(one => one.Cost).Keyframe;
            middles.Add(middle);
            near.RemoveAll(one => double.Abs(one.Keyframe.Travel - middle.Travel) <= 2 * VisitLength);
        }
        return middles;
    }

    /// <summary>In the frame of the middle keyframe.</summary>
    private ReferenceMap Visit(Keyframe middle, double length, bool sifts)
    {
        var scans =
            from keyframe in laser.Keyframes.Around(middle, length)
            where keyframe.Step < laser.Local.Keyframes[0].Step
            from outline in keyframe.Scans
            select new PosedScan(outline, middle.Tracked.Between(keyframe.Tracked));
        return new([.. scans], sifts);
    }

    private readonly record struct Candidate(Keyframe Keyframe, SearchWindow Window);
}
