using Rub.Perception.Mapping;

namespace Rub.Perception.PathPlanning.Exploring;

/// <summary>
/// Shares the frontiers out among the robots of a site by Bautin's MinPos: each takes those to which the fewest others
/// are nearer. It needs only their places, and a robot that does not explore holds nothing up.
/// </summary>
internal sealed class Peers
{
    // Each takes a search of the whole roadmap.
    private const int MaxPeers = 8;

    private readonly Roadmap roadmap;
    private readonly float[][] fromPeers;

    public Peers(ScanMap map, Roadmap roadmap)
    {
        this.roadmap = roadmap;
        var nodes = (map.Site?.Peers ?? [])
            .Select(place => roadmap.Nearest(place, ExplorationParameters.Default.PeerDistance))
            .OfType<int>()
            .OrderBy(node => roadmap.FromRobot[node])
            .Take(MaxPeers);
        fromPeers = [.. nodes.Select(roadmap.DistancesFrom)];
    }

    /// <summary>The stops that fall to this robot, in their order. It is empty only if there is none at all.</summary>
    public List<Stop> ShareOf(IEnumerable<Stop> stops) =>
        stops.GroupBy(stop => RankAt(stop.Node)).MinBy(group => group.Key)?.ToList() ?? [];

    private int RankAt(int node) => fromPeers.Count(distances => distances[node] < roadmap.FromRobot[node]);
}
