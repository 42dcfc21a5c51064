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
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(200);

    private readonly AkkaCluster cluster = AkkaCluster.Get(Context.System);

    public NodeHealthActor(NodeStatus status, PostgresLease lease)
    {
        Receive<Poll>(_ =>
        {
            var state = cluster.State;
            status.IsInMinority = IsInMinority(state);
            if (lease.IsLongLost)
                ProbeOthers(state);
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

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Poll), new Poll(), PollInterval);

    /// <summary>
    /// As the split-brain resolver will judge it a moment later: a tie goes to the side with the lowest address.
    /// </summary>
    private static bool IsInMinority(ClusterEvent.CurrentClusterState state)
    {
        Member[] voters = [.. state.Members.Where(node => node.Status is MemberStatus.Up or MemberStatus.Leaving)];
        var unreachable = voters.Count(state.Unreachable.Contains);
        var isTie = unreachable > 0 && 2 * unreachable == voters.Length;
        return isTie ? state.Unreachable.Contains(voters[0]) : 2 * unreachable > voters.Length;
    }

    /// <summary>A node answers only if it can use the database.</summary>
    private void ProbeOthers(ClusterEvent.CurrentClusterState state)
    {
        var others = state.Members.Except(state.Unreachable).Where(node => node.Address != cluster.SelfAddress);
        foreach (var node in others)
        {
            var peer = Context.ActorSelection(Self.Path.ToStringWithAddress(node.Address));
            peer.Tell(new Request { ProbeDatabase = new() });
        }
    }

    private sealed record Poll;
}
