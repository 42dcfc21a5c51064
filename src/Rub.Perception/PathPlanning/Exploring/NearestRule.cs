using Rub.Math.Planning;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// The baseline: the nearest frontier by path. It passes over those that hide too little to be worth the drive, and is
/// on its way to the next as soon as it has seen beyond one.
/// </summary>
internal static class NearestRule
{
    /// <returns>One candidate, or none if the robot is done.</returns>
    public static List<ICandidate> Propose(Choice choice)
    {
        var roadmap = choice.Survey.Roadmap;
        var worthwhile = Stop.AllOf(choice.Survey).Where(stop => roadmap.FromRobot[stop.Node] <= stop.Prize);
        if (new Peers(choice.Context.Map, roadmap).ShareOf(worthwhile) is not [var nearest, ..])
            return [];
        var path = choice.PathTo(nearest.Node);
        var errand = choice.ErrandAt(path, nearest.Target);
        return [Choice.Taking(choice.Following(path, errand), errand, choice.Memory)];
    }
}
