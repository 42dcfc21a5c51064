using System.Runtime.InteropServices;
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
    private const int MaxCandidates = 6, MaxMatched = 2;

    private readonly Keyframe query = laser.Local.Newest;
    private readonly Belief belief = slam.Belief;
    private readonly double factor = laser.Noise.Factor;
    private readonly List<(Keyframe Keyframe, Pose2 Offset)> revisits = [];

    private static LaserParameters Parameters => LaserParameters.Default;

    /// <summary>After <see cref="Run"/>: whether all visits that must be near show another place.</summary>
    public bool IsContradicted => revisits.Count > 0 && revisits.TrueForAll(
        one => ScanConflict.IsMutual(query.Scan, one.Offset, one.Keyframe.Scan));

    public IEnumerable<(RelativePoseFactor Closure, double Innovation)> Run(Loss loss)
    {
        if (!belief.Contains(KeyOf(query)))
            yield break;
        var candidates = Candidates().FindAll(one => one.IsNear || IsWideSearchDue(one.Window));
        if (candidates.Count == 0)
            yield break;
        // The visit that the robot is least sure of corrects the most, and the oldest holds the map together.
        Candidate[] chosen =
            [candidates.MaxBy(one => one.Window.Translation), .. candidates.OrderBy(one => one.Keyframe.Step)];
        foreach (var candidate in chosen.Distinct().Take(MaxMatched))
        {
            var found = Match(candidate);
            if (candidate.IsNear)
                revisits.Add((candidate.Keyframe, found?.Pose ?? candidate.Window.Centre));
            if (found is not { } match)
                continue;
            var noise = PoseUncertainty.NoiseOf(PoseUncertainty.Scaled(match.Information, factor))
                .WithLoss(loss.ForScaledVariance(factor));
            var closure = new RelativePoseFactor(KeyOf(candidate.Keyframe), KeyOf(query), match.Pose, noise);
            yield return (closure, MatchNoise.InnovationOf(match, candidate.Window.Centre, candidate.Covariance));
        }
    }

    private static Key KeyOf(Keyframe keyframe) => Key.Pose(Space.Planar, keyframe.Step);

    /// <summary>
    /// The wider a search, the more it costs and the less a few metres change it. So it is made only every so far.
    /// </summary>
    private bool IsWideSearchDue(SearchWindow window)
    {
        var wanted = double.Clamp(window.Translation / 4, 1, Parameters.MaxClosurePause);
        var pause = double.Exp2(double.Floor(double.Log2(wanted)));
        var last = laser.Local.Keyframes.FirstOrDefault(keyframe => keyframe.Step == laser.Searched);
        return last is null || double.Floor(last.Travel / pause) < double.Floor(query.Travel / pause);
    }

    /// <summary>A wide search finds no place in a bare corridor, where a narrow one still finds its walls.</summary>
    private IcpResult? Match(Candidate candidate)
    {
        var (middle, window, _, learnt) = candidate;
        if (!window.IsNarrow() && IsWideSearchDue(window) && MatchWidely(middle, window) is { } found)
            return found;
        if (!candidate.IsNear)
            return null;
        // One scan may fit a look-alike that the wide search has just refused, so it gets no benefit of the doubt.
        if (!window.IsNarrow())
            window = learnt;
        var visit = Visit(middle, Parameters.VisitLength, sifts: false);
        var match = LocalRegistration.Nearest(visit, SurfelCloud.Of(query.Scan), window);
        return match.IsGood() ? match : null;
    }

    private IcpResult? MatchWidely(Keyframe middle, SearchWindow window)
    {
        window = window with { Translation = double.Min(window.Translation, Parameters.MaxClosureTranslation) };
        var criteria = window.Rotation < double.Pi ? AcceptanceCriteria.ForClosure : AcceptanceCriteria.ForLostRobot;
        var longVisit = Visit(middle, 2 * Parameters.VisitLength + window.Translation / 2, sifts: true);
        return new GlobalRegistration(longVisit, laser.Local).Find(window, criteria);
    }

    /// <summary>The middle keyframes of the nearest visits, if the robot may be in reach of them.</summary>
    private List<Candidate> Candidates()
    {
        var here = belief.Estimate(KeyOf(query)).AsPose2();
        var middles = Nearest(here);
        if (middles.Count == 0)
            return [];
        Factor[] links = [.. middles.Select(LinkToQuery)];
        var tree = belief.AsTree(slam.PoseKey);
        var (_, covariance) = RowProjection.Of(tree, new LinearizationPoints(tree, []).Linearize(links));
        List<Candidate> candidates = [];
        foreach (var (index, middle) in middles.Index())
        {
            var expected = belief.Estimate(KeyOf(middle)).AsPose2().Between(here);
            var block = PoseUncertainty.Block(covariance, 3 * links.Length, 3 * index);
            var nominal = CovarianceMargin.Restored(block, middle.Margin, query.Margin, query.Tracked, factor);
            var window = LocalRegistration.WindowOf(expected, nominal);
            if (window.Centre.Position.Length <= Parameters.ClosureRadius + window.Translation)
                candidates.Add(new(middle, window, nominal, LocalRegistration.WindowOf(expected, block)));
        }
        return candidates;
    }

    /// <summary>A factor whose error has the covariance of the query's pose, as seen from a keyframe.</summary>
    private RelativePoseFactor LinkToQuery(Keyframe keyframe)
    {
        var offset = belief.PointOf(KeyOf(keyframe)).Between(belief.PointOf(KeyOf(query)));
        return new(KeyOf(keyframe), KeyOf(query), offset, Noise.Unit(3));
    }

    private List<Keyframe> Nearest(Pose2 here)
    {
        // The travel is copied, so that the passes below read one array.
        List<(Keyframe Keyframe, double Travel, double Cost)> near = [];
        var firstLocal = laser.Local.Keyframes[0].Step;
        var reach = Parameters.ClosureRadius + Parameters.MaxClosureTranslation;
        laser.Keyframes.All.ForEach(keyframe =>
        {
            if (keyframe.Step >= firstLocal || keyframe.Step < laser.Kidnaps.ApartSince)
                return;
            ref readonly var point = ref belief.PointOf(KeyOf(keyframe));
            var distance = (point.Position - new Point3(here.X, here.Y, 0)).Length;
            if (point.Kind != ValueKind.None && distance <= reach)
                near.Add((keyframe, keyframe.Travel, distance + Parameters.HeadingCost * point.AngleTo(here)));
        });
        List<Keyframe> middles = [];
        for (var left = CollectionsMarshal.AsSpan(near); !left.IsEmpty && middles.Count < MaxCandidates;)
        {
            var middle = left[0];
            foreach (ref readonly var one in left)
                if (one.Cost < middle.Cost)
                    middle = one;
            middles.Add(middle.Keyframe);
            var count = 0;
            foreach (ref readonly var one in left)
                if (double.Abs(one.Travel - middle.Travel) > 2 * Parameters.VisitLength)
                    left[count++] = one;
            left = left[..count];
        }
        return middles;
    }

    /// <summary>In the frame of the middle keyframe.</summary>
    private ReferenceMap Visit(Keyframe middle, double length, bool sifts)
    {
        var scans =
            from keyframe in laser.Keyframes.Around(middle, length)
            where keyframe.Step < laser.Local.Keyframes[0].Step
            from scan in keyframe.Scans
            select new PosedScan(scan, middle.Tracked.Between(keyframe.Tracked));
        return new([.. scans], sifts);
    }

    /// <param name="Covariance">The nominal one that the window was made from.</param>
    /// <param name="Learnt">The window by the belief's own covariance.</param>
    private readonly record struct Candidate(
        Keyframe Keyframe, SearchWindow Window, Matrix3 Covariance, SearchWindow Learnt)
    {
        public bool IsNear => Learnt.IsNarrow();
    }
}
