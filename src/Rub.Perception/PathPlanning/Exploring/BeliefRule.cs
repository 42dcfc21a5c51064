using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// Proposes viewpoints at the frontiers, and places to come back to on the way. A candidate is weighed by its drive,
/// the floor that it leads to, the tour that it leaves, and the uncertainty of the robot and of the map after it.
/// </summary>
internal sealed class BeliefRule
{
    private const int MaxViewpoints = 5;

    // What is far off will have changed by the time that the robot gets there, so the rest of a tour counts in part.
    private const double TourDiscount = 0.4;

    private readonly Choice choice;
    private readonly Itinerary itinerary;
    private readonly MapSample sample;

    public BeliefRule(Choice choice)
    {
        this.choice = choice;
        sample = MapSample.Of(choice.Context);
        var all = Stop.AllOf(choice.Survey);
        var own = new Peers(choice.Context.Map, Roadmap).ShareOf(all);
        itinerary = new(Roadmap, own);
        // Its own share may be too little to be worth the drive, and then it helps the others.
        if (itinerary.IsEmpty && own.Count < all.Count)
            itinerary = new(Roadmap, all);
    }

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    private Roadmap Roadmap => choice.Survey.Roadmap;

    /// <returns>None if the robot is done.</returns>
    public List<ICandidate> Propose()
    {
        var best = itinerary.Tour.Order.Skip(1)
            .Select(stop => (Stop: stop, Value: ValueOf(stop)))
            .OrderBy(one => Roadmap.FromRobot[itinerary[one.Stop].Node] - one.Value)
            .Take(MaxViewpoints)
            .ToList();
        List<ICandidate> candidates = [.. best.Select(one => new LazyCandidate(() => Direct(one.Stop, one.Value)))];
        if (best is [var (next, value), ..] && choice.Policy.Objective.HeedsUncertainty)
            candidates.AddRange(Returns()
                .Where(node => double.IsFinite(itinerary.Distance(next, node)))
                .Select(node => new LazyCandidate(() => ByWayOf(node, next, value))));
        return candidates;
    }

    /// <summary>The nodes of the oldest keyframes within a short drive, and within a longer one.</summary>
    private IEnumerable<int> Returns()
    {
        var belief = choice.Context.Prepared.Belief;
        var keyframes = choice.Context.Map.Keyframes;
        var old = keyframes
            .TakeWhile(keyframe => keyframe.Travel < keyframes[^1].Travel - Parameters.MinLoop)
            .Select(keyframe => Key.Pose(Space.Planar, keyframe.Step))
            .Where(belief.Contains)
            .Select(key => belief.PointOf(key).AsPose2().Position)
            .ToList();
        return Parameters.ReturnDrives
            .Select(drive => old.Select(place => ReturnTo(place, drive)).FirstOrDefault(node => node > 0))
            .Where(node => Roadmap.FromRobot[node] > Parameters.LookAhead)
            .Distinct();
    }

    /// <returns>0 unless the robot may go there, and gets there within so many metres.</returns>
    private int ReturnTo(Point2 place, double drive)
    {
        var survey = choice.Survey;
        var isNear = (place - choice.Context.Pose.Position).Length <= drive;
        if (!isNear || survey.HasLookedFrom(place) || !survey.MayStopAt(place))
            return 0;
        var node = Roadmap.Near(place, Parameters.GoalTolerance).FirstOrDefault();
        return Roadmap.FromRobot[node] <= drive ? node : 0;
    }

    /// <summary>In metres: for the floor that a stop leads to, less the tour that it leaves.</summary>
    private double ValueOf(int stop) => Parameters.AreaGain * double.Log(itinerary[stop].Area + Parameters.MinArea)
        - TourDiscount * itinerary.RestAfter(stop);

    private EvaluatedPath Direct(int stop, double value)
    {
        var (node, target, _) = itinerary[stop];
        var path = choice.PathTo(node);
        var errand = choice.ErrandAt(path, target);
        var evaluated = Forecast(path, errand);
        var cost = Roadmap.FromRobot[node] - value + CostOfTurning(path) + CostOfUncertainty(evaluated);
        return Choice.Chosen(evaluated with { Cost = cost }, errand, choice.Memory);
    }

    /// <summary>Its goal is the place to come back to, and its cost that of going on to a stop from there.</summary>
    private EvaluatedPath ByWayOf(int node, int stop, double value)
    {
        var back = Roadmap.Way(0, node);
        var path = choice.PathOf(back);
        var errand = choice.ErrandAt(path, []);
        var whole = Forecast(choice.PathOf([.. back, .. Roadmap.Way(node, itinerary[stop].Node)[1..]]), errand);
        var drive = Roadmap.FromRobot[node] + itinerary.Distance(stop, node);
        // On a tie the robot heads for the frontier, and closes the loop on its way.
        var cost = drive + Parameters.GoalTolerance - value + CostOfTurning(path) + CostOfUncertainty(whole);
        return Choice.Chosen(Forecast(path, errand) with { Cost = cost }, errand, choice.Memory);
    }

    private EvaluatedPath Forecast(GlobalPath path, Errand errand) =>
        (choice.Following(path, errand) with { MapSample = sample }).Evaluate();

    /// <summary>A robot that keeps its direction leaves fewer scraps behind, and does not dither.</summary>
    private double CostOfTurning(GlobalPath path)
    {
        var ahead = choice.Context.Pose.ToLocal(path.At(Parameters.LookAhead));
        return Parameters.TurnCost * double.Abs(double.Atan2(ahead.Y, ahead.X)) / double.Pi;
    }

    /// <summary>By logarithms, as entropy is, so that a large sigma does not outweigh all else.</summary>
    private double CostOfUncertainty(EvaluatedPath path)
    {
        var harmless = Parameters.HarmlessSigma;
        var entropy = double.Log(1 + path.EndSigma / harmless) + double.Log(1 + path.MapSigma / harmless);
        return path.CallersCost + (choice.Policy.Objective.HeedsUncertainty ? Parameters.SigmaCost * entropy : 0);
    }
}
