using Rub.Math.Planning;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// The baseline: the nearest frontier by path. It passes over those that hide too little to be worth the drive, and is
/// on its way to the next as soon as it has seen beyond one.
/// </summary>
internal static class NearestRule
{
    private static ExplorationParameters Parameters => ExplorationParameters.Default;

    /// <returns>One candidate, or none if the robot is done.</returns>
    public static List<ICandidate> Propose(Choice choice)
    {
        var survey = choice.Survey;
        var roadmap = survey.Roadmap;
        var areas = survey.Wanted.AggregateBy(patch => patch.Frontier, 0.0, (sum, patch) => sum + patch.Area)
            .ToDictionary();
        var peers = new Peers(choice.Context.Map, roadmap);
        var views =
            from patch in survey.Wanted
            where areas[patch.Frontier] >= Parameters.MinArea
            let node = NearestView(survey, patch)
            where node > 0 && roadmap.FromRobot[node] <= Parameters.DrivePerArea * areas[patch.Frontier]
            select (Patch: patch, Node: node);
        var own = peers.ShareOf(views, view => view.Node);
        if (own.Count == 0)
            return [];

        var (nearest, goal) = own.MinBy(view => roadmap.FromRobot[view.Node]);
        var path = choice.PathOf(choice.SeenPartOf(roadmap.Way(0, goal)));
        var errand = choice.ErrandAt(path, [nearest]);
        return [new LazyCandidate(() => choice.Chosen(choice.Following(path, errand).Evaluate(), errand))];
    }

    /// <returns>0 if there is none.</returns>
    private static int NearestView(Survey survey, Patch patch)
    {
        var roadmap = survey.Roadmap;
        return roadmap.Near(patch.Point, Parameters.NearestApproach)
            .OrderBy(node => roadmap.FromRobot[node])
            .FirstOrDefault(node => roadmap[node].Point is var place
                && survey.Sees(place, patch.Point)
                && survey.MayStopAt(place)
                && !survey.WasFaced(survey.LooksFrom(place), patch.Point));
    }
}
