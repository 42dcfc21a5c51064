using Rub.Host.Runs;
using Rub.Perception;
using Rub.Perception.Simulation;

namespace Rub.Host.Reports;

/// <summary>What a report shows of robots that explored.</summary>
internal static class ExplorationCharts
{
    /// <summary>None unless they did.</summary>
    public static IEnumerable<Func<Chart>> Of(Coverage? coverage)
    {
        if (coverage is null)
            yield break;
        yield return () => new("Coverage against distance", "driven (m)", "% of the reachable floor", [
            new("seen", Series.Blue, [.. coverage.Curve.Select(point => (point.Driven, 100 * point.Share))]),
        ]);
    }

    /// <summary>For a map: the frontiers that were left, and the boundary. None unless the robots explored.</summary>
    public static IEnumerable<Series> OnMap(IReadOnlyList<Mission> missions)
    {
        if (!missions[0].Scenario.Explores)
            yield break;
        var isReachable = ExplorationSummary.FrontiersLeft(missions).ToLookup(one => one.Unreached is null);
        yield return Marks("frontiers", Series.Green, isReachable[true], Mark.Rings);
        yield return Marks("out of reach", Series.Red, isReachable[false], Mark.Crosses);
        var boundary = missions[0].Scenario.Boundary;
        var outline = boundary.Concat(boundary.Take(1)).Select(corner => (corner.X, corner.Y));
        yield return new("boundary", Series.Orange, [.. outline], Mark.Dashes) { SetsRange = false };
    }

    private static Series Marks(string name, string colour, IEnumerable<Frontier> frontiers, Mark mark) =>
        new(name, colour, [.. frontiers.Select(one => (one.Position.X, one.Position.Y))], mark) { Width = 3.5f };
}
