using Akka.Actor;

namespace Rub.Actors.Fleet.Sites;

/// <summary>This process's replicas: one of each site that a loaded robot is in. Any thread may use it.</summary>
internal sealed class SiteReplicas(ISiteConnection connection, SiteMetrics metrics, ActorSystem system)
{
    private readonly Lock gate = new();
    private readonly Dictionary<string, (SiteReplica Replica, int Users)> replicas = [];

    public ActorSystem System => system;

    /// <summary>It follows its site until each who has taken it has given it back.</summary>
    public SiteReplica Take(string site)
    {
        lock (gate)
        {
            var (replica, users) = replicas.GetValueOrDefault(site);
            replica ??= new(site, connection, metrics, system);
            replicas[site] = (replica, users + 1);
            return replica;
        }
    }

    public void GiveBack(SiteReplica replica)
    {
        lock (gate)
        {
            var users = replicas[replica.Id].Users - 1;
            replicas[replica.Id] = (replica, users);
            if (users > 0)
                return;
            replicas.Remove(replica.Id);
        }
        replica.Dispose();
    }
}
