using System.Text;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Ros.Dds;

/// <param name="IsLatched">Who joins late gets the last messages too.</param>
/// <param name="Depth">So many are kept.</param>
internal sealed record QosProfile(bool IsReliable, bool IsLatched, int Depth);

/// <summary>How many other nodes' subscriptions a topic has.</summary>
/// <param name="Total">With those that have gone.</param>
internal readonly record struct Subscribers(int Current, int Total);

/// <summary>A ROS 2 node as DDS sees it: topics, with messages in CDR.</summary>
internal sealed class Participant : IDisposable
{
    private const long MaxBlockingNanoseconds = 100_000_000;

    private readonly List<int> readers = [], writers = [];
    private readonly HashSet<string> topics = [];
    private readonly int domain, participant, waitSet;

    /// <exception cref="IOException">The network or the configuration does not allow it.</exception>
    public Participant(RosEnvironment environment)
    {
        Cyclone.Load();
        var joining = $"join domain {environment.Domain}; see its own messages above, and CYCLONEDDS_URI";
        var configuration = environment.CycloneConfiguration(Cyclone.KnowsInterfaces);
        domain = Cyclone.Checked(Cyclone.CreateDomain(environment.Domain, configuration), joining);
        participant = WithQos("enclave=/;", qos => Cyclone.CreateParticipant(environment.Domain, qos, 0), joining);
        waitSet = Cyclone.Checked(Cyclone.CreateWaitSet(participant), "make a wait set");
    }

    /// <summary>All that it has subscribed to or advertised.</summary>
    public IReadOnlySet<string> Topics => topics;

    /// <returns>Takes the next message; null if none is there.</returns>
    public Func<byte[]?> Subscribe(string topic, RosType type, QosProfile profile)
    {
        var reader = CreateEndpoint(
            Cyclone.CreateReader, CreateTopic(topic, type), HashOf(type), profile, $"subscribe to {topic}");
        readers.Add(reader);
        Cyclone.Checked(
            Cyclone.Attach(waitSet, Cyclone.CreateReadCondition(reader, Cyclone.AnyState), 0), $"wait for {topic}");
        return () => Take(reader);
    }

    /// <returns>Sends a message, from any thread, and says whether it went.</returns>
    public Func<byte[], bool> Advertise(string topic, RosType type, QosProfile profile) =>
        Advertise(topic, type, profile, out _);

    /// <inheritdoc cref="Advertise(string, RosType, QosProfile)"/>
    public Func<byte[], bool> Advertise(
        string topic, RosType type, QosProfile profile, out Func<Subscribers> countSubscribers)
    {
        var writer = CreateEndpoint(
            Cyclone.CreateWriter, CreateTopic(topic, type), HashOf(type), profile, $"publish {topic}");
        var layout = SampleLayout.Of(type);
        writers.Add(writer);
        countSubscribers = () => SubscribersOf(writer);
        return message => layout.Write(writer, message) >= 0;
    }

    /// <summary>Tells ROS's tools which node the topics so far are of.</summary>
    /// <param name="idBytes">
    /// Of an id in this version of ROS. The wrong number can exhaust the memory of other nodes.
    /// </param>
    public void Announce(string space, string name, int idBytes)
    {
        var id = new SampleMember(1, idBytes);
        var ids = SampleMember.SequenceOf(id);
        var nodes = SampleMember.SequenceOf(SampleMember.Text, SampleMember.Text, ids, ids);
        var layout = new SampleLayout([id, nodes]);
        var topic = layout.CreateTopic(
            participant, "ros_discovery_info", "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_");
        var writer = CreateEndpoint(
            Cyclone.CreateWriter, topic, "", new(IsReliable: true, IsLatched: true, 1), "announce the node");
        var message = new FieldWriter().Bytes(IdOf(participant)).Int32(1).Text(space).Text(name);
        foreach (var endpoints in (List<int>[])[readers, writers])
            message.Int32(endpoints.Count).Bytes([.. endpoints.SelectMany(IdOf)]);
        Cyclone.Checked(layout.Write(writer, message.ToArray()), "announce the node");

        byte[] IdOf(int entity)
        {
            var guid = new byte[idBytes];
            Cyclone.Checked(Cyclone.GetGuid(entity, guid), "tell an id");
            return guid;
        }
    }

    /// <summary>Returns once any subscription has a message, or after so long.</summary>
    public void Wait(TimeSpan timeout) =>
        Cyclone.Checked(Cyclone.Wait(waitSet, 0, 0, (long)timeout.TotalNanoseconds), "wait for messages");

    public void Dispose() => _ = Cyclone.Delete(domain);

    private static string HashOf(RosType type) => $"typehash=RIHS01_{type.Hash};";

    private static Subscribers SubscribersOf(int writer)
    {
        Cyclone.Checked(Cyclone.GetMatchedStatus(writer, out var status), "count a topic's subscribers");
        return new(status.Current, status.Total);
    }

    private static byte[]? Take(int reader)
    {
        while (true)
        {
            var count = Cyclone.TakeSerialized(reader, out var sample, 1, out var info, Cyclone.AnyState);
            if (Cyclone.Checked(count, "take a message") == 0)
                return null;
            var message = info.HasData == 0 ? null : BytesOf(sample);
            Cyclone.Release(sample);
            if (message is not null)
                return message;
        }
    }

    private static byte[] BytesOf(nint sample)
    {
        var bytes = new byte[Cyclone.SizeOf(sample)];
        Cyclone.CopyOut(sample, 0, (nuint)bytes.Length, bytes);
        return bytes;
    }

    private static int WithQos(string userData, Func<nint, int> create, string doing)
    {
        var qos = Cyclone.CreateQos();
        var bytes = Encoding.ASCII.GetBytes(userData);
        Cyclone.SetUserData(qos, bytes, (nuint)bytes.Length);
        var entity = create(qos);
        Cyclone.DeleteQos(qos);
        return Cyclone.Checked(entity, doing);
    }

    private int CreateTopic(string name, RosType type)
    {
        topics.Add(name);
        var ddsType = type.Name.Replace("/", "::msg::dds_::", StringComparison.Ordinal) + "_";
        return SampleLayout.Of(type).CreateTopic(participant, "rt" + name, ddsType);
    }

    private int CreateEndpoint(
        Func<int, int, nint, nint, int> create, int topic, string userData, QosProfile profile, string doing)
    {
        return WithQos(userData, Create, doing);

        int Create(nint qos)
        {
            Cyclone.SetReliability(qos, profile.IsReliable ? 1 : 0, MaxBlockingNanoseconds);
            Cyclone.SetDurability(qos, profile.IsLatched ? 1 : 0);
            Cyclone.SetHistory(qos, keepsAll: 0, profile.Depth);
            Cyclone.SetIgnoreLocal(qos, ignoresOwnParticipant: 1);
            return create(participant, topic, qos, 0);
        }
    }
}
