using Xunit.Abstractions;

[assembly: TestCollectionOrderer("Rub.Host.Tests.Support.SlowestFirst", "Rub.Host.Tests")]

namespace Rub.Host.Tests.Support;

/// <summary>Starts the slowest classes first, so that none of them is left to run alone at the end.</summary>
public sealed class SlowestFirst : ITestCollectionOrderer
{
    private static readonly Type[] Slowest =
    [
        typeof(Laser.LaserReplayTests),
        typeof(Ros.NodeTests),
        typeof(Ros.NodeExploringTests),
        typeof(Cluster.HistoryTests),
        typeof(Cluster.OutageTests),
        typeof(Laser.BuildingTests),
        typeof(Laser.ScanRouteTests),
        typeof(Service.DiskSpaceTests),
        typeof(Service.DashboardTests),
    ];

    public IEnumerable<ITestCollection> OrderTestCollections(IEnumerable<ITestCollection> testCollections) =>
        testCollections.OrderBy(Rank);

    private static int Rank(ITestCollection collection) =>
        Slowest.TakeWhile(type => !collection.DisplayName.EndsWith(type.FullName, StringComparison.Ordinal)).Count();
}
