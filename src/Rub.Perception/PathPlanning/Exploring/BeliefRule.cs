using Rub.Math.Planning;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// Proposes the first stops of a tour of all the guessed floor, and places to come back to before it. A candidate costs
/// the whole tour that follows from it, and the uncertainty of the robot and of the map after it.
/// </summary>
internal sealed class BeliefRule
{
    private const int MaxFirstStops = 5;

    private readonly Choice choice;
    private readonly ViewCover cover;
    private readonly Itinerary itinerary;

    public BeliefRule(Choice choice)
    {
        this.choice = choice;
        var earlier = choice.Memory.Errand?.Tour ?? [];
        cover = new(choice.Survey, earlier);
        var own = new Peers(choice.Context.Map, Roadmap).ShareOf(cover.Stops, stop => stop.Node);
        itinerary = new(choice.Survey, own, earlier);
        // Its own share may be too little to be worth the drive, and then it helps the others.
        if (itinerary.Tour.Order.Count == 1 && own.Count < cover.Stops.Length)
            itinerary = new(choice.Survey, cover.Stops, earlier);
    }

    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    private Roadmap Roadmap => choice.Survey.Roadmap;

    /// <returns>None if the robot is done.</returns>
    public List<ICandidate> Propose()
    {
        var stops = itinerary.Tour.Order.Skip(1).ToList();
        if (stops.Count == 0)
            return [];
        var sample = MapSample.Of(choice.Context);
        // Stops are numbered by their distance from the robot.
        var firsts = stops.Order().Prepend(stops[0]).Distinct().Take(MaxFirstStops);
        return [.. firsts.Select(first => new LazyCandidate(() => Evaluate(first, sample)))];
    }

    private EvaluatedPath Evaluate(int first, MapSample sample)
    {
        var stop = itinerary.StopOf(first);
        Tour[] tours = [itinerary.Tour.From(first).Improved(), itinerary.Tour.OnFrom(first).Improved()];
        var rest = tours.MinBy(tour => tour.Length)!;
        var node = cover.Alternatives(stop).MinBy(Drive);
        var path = choice.PathOf(choice.SeenPartOf(Roadmap.Way(0, node)));
        var errand = choice.ErrandAt(path, stop.Patches.Select(patch => choice.Survey.Wanted[patch])) with
        {
            Tour = [.. rest.Order.Select(itinerary.PlaceOf)],
        };
        var evaluated = (choice.Following(path, errand) with { MapSample = sample }).Evaluate();
        var cost = Drive(node) + rest.Length - (rest.Order.Count > 1 ? itinerary.Distance(rest.Order[1], stop.Node) : 0)
            - Parameters.EarlyAreaGain * stop.Area
            + (IsChangeOfMind(first) ? Parameters.SwitchingCost : 0)
            + Parameters.SigmaCost * (evaluated.EndSigma + evaluated.MapSigma);
        return choice.Chosen(evaluated with { Cost = cost }, errand);

        double Drive(int via) =>
            Roadmap.FromRobot[via] + (rest.Order.Count > 1 ? itinerary.Distance(rest.Order[1], via) : 0);
    }

    private bool IsChangeOfMind(int first) =>
        choice.Memory.Errand?.Tour is [var last, ..]
        && (itinerary.PlaceOf(first) - last).Length > Parameters.SameViewDistance;
}
