namespace Rub.Host.Tests.Cluster.Support;

/// <summary>The failover tests time the failure detectors, so they run one at a time, after all other tests.</summary>
[CollectionDefinition(Name, DisableParallelization = true)]
public sealed class OneAtATime : ICollectionFixture<TestPostgres>
{
    public const string Name = "One at a time";
}
