using Akka.Actor;
using Akka.Cluster;
using Akka.Event;
using Akka.Remote;
using AkkaCluster = Akka.Cluster.Cluster;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>Logs who comes and goes, and notices when the others have given this node up.</summary>
internal sealed class MembershipActor : ReceiveActor
{
    private readonly AkkaCluster cluster = AkkaCluster.Get(Context.System);
    private readonly ILoggingAdapter log = Context.GetLogger();

    public MembershipActor(NodeStatus status)
    {
        Receive<ClusterEvent.MemberUp>(up => log.Info("Node {Node} is up", Name(up.Member)));
        Receive<ClusterEvent.UnreachableMember>(
            lost => log.Warning("Node {Node} cannot be reached", Name(lost.Member)));
        Receive<ClusterEvent.ReachableMember>(back => log.Info("Node {Node} can be reached again", Name(back.Member)));
        Receive<ClusterEvent.MemberDowned>(down => IsSelf(down.Member), _ => status.Evict("it was declared down"));
        Receive<ClusterEvent.MemberRemoved>(gone => IsSelf(gone.Member), _ => status.Evict("it was removed"));
        Receive<ClusterEvent.MemberRemoved>(gone => log.Info("Node {Node} is no longer a member", Name(gone.Member)));
        Receive<ThisActorSystemQuarantinedEvent>(_ => status.Evict("another node refuses to speak to it"));
        Receive<ClusterEvent.IMemberEvent>(_ => { });
    }

    protected override void PreStart()
    {
        cluster.Subscribe(
            Self,
            ClusterEvent.InitialStateAsEvents,
            typeof(ClusterEvent.IMemberEvent),
            typeof(ClusterEvent.IReachabilityEvent));
        Context.System.EventStream.Subscribe<ThisActorSystemQuarantinedEvent>(Self);
    }

    protected override void PostStop() => cluster.Unsubscribe(Self);

    private static string Name(Member member) => ClusterSettings.Name(member.Address);

    private bool IsSelf(Member member) => member.UniqueAddress == cluster.SelfUniqueAddress;
}
