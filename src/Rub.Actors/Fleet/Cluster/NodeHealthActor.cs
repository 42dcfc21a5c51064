using Akka.Actor;
using Akka.Cluster;
using Rub.Actors.Storage.Postgres;
using Rub.Actors.Wire;
using AkkaCluster = Akka.Cluster.Cluster;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>
/// Notices when other nodes are better placed to keep this one's robots: they are the majority, or only they reach the
/// database. While no node reaches it, all stay, so that their robots can be read.
/// </summary>
internal sealed class NodeHealthActor : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan BetweenLooks = TimeSpan.FromMilliseconds(200);

    private readonly AkkaCluster cluster = AkkaCluster.Get(Context.System);

    public NodeHealthActor(NodeStatus status, PostgresLease lease)
    {
        Receive<Look>(_ =>
        {
            var state = cluster.State;
            status.IsInMinority = IsOutnumbered(state);
            if (lease.IsLongLost)
                foreach (var node in state.Members.Except(state.Unreachable)
                    .Where(node => node.Address != cluster.SelfAddress))
                    Context.ActorSelection(Self.Path.ToStringWithAddress(node.Address))
                        .Tell(new Request { ProbeDatabase = new() });
        });
        Receive<Request>(_ =>
        {
            if (lease.IsSteady)
                Sender.Tell(new Reply { Done = new() });
        });
        Receive<Reply>(_ =>
        {
            if (lease.IsLongLost)
                status.Leave("it cannot use the database, and other nodes can");
        });
    }

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Look), new Look(), BetweenLooks);

    /// <summary>
    /// As the split-brain resolver will judge it a moment later: a tie goes to the side with the lowest address.
    /// </summary>
    private static bool IsOutnumbered(ClusterEvent.CurrentClusterState state)
    {
        Member[] voters = [.. state.Members.Where(node => node.Status is MemberStatus.Up or MemberStatus.Leaving)];
        var lost = voters.Count(state.Unreachable.Contains);
        return 2 * lost > voters.Length
            || (lost > 0 && 2 * lost == voters.Length && state.Unreachable.Contains(voters[0]));
    }

    private sealed record Look;
}
