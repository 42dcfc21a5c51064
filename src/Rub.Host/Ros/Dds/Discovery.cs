using System.Xml.Linq;

namespace Rub.Host.Ros.Dds;

/// <summary>ROS 2's ranges of automatic discovery, and the one interface of ROS_LOCALHOST_ONLY before Iron.</summary>
internal enum DiscoveryRange
{
    Subnet,
    SystemDefault,
    Localhost,
    LoopbackInterface,
    Off,
}

/// <summary>Where other nodes are looked for. Cyclone is set up for it as rmw_cyclonedds does that.</summary>
internal sealed record Discovery(uint Domain, DiscoveryRange Range, ImmutableArray<string> StaticPeers)
{
    private const string Loopback = "127.0.0.1";

    // By DDSI-RTPS, each domain has so many ports, and each participant on a machine takes the next pair of them.
    private const int FirstUnicastPort = 7410, PortsOfDomain = 250, ParticipantsOfDomain = 120;

    /// <summary>The highest domains have no room for all their ports.</summary>
    private long MaxParticipantIndex =>
        long.Min(ParticipantsOfDomain, (ushort.MaxValue + 1 - FirstUnicastPort - PortsOfDomain * Domain) / 2) - 1;

    /// <param name="knowsInterfaces">False before Cyclone 0.9, which has another element in its place.</param>
    public string ToCycloneXml(bool knowsInterfaces)
    {
        if (Range == DiscoveryRange.SystemDefault)
            return "";
        var general = new XElement("General", General(knowsInterfaces));
        var discovery = new XElement("Discovery", Range == DiscoveryRange.Off ? Isolated() : Reachable());
        return new XElement("CycloneDDS", new XElement("Domain", general, discovery))
            .ToString(SaveOptions.DisableFormatting);
    }

    private XElement? General(bool knowsInterfaces) => Range switch
    {
        DiscoveryRange.Localhost or DiscoveryRange.Off => new("AllowMulticast", "false"),
        // Multicast stays on: if loopback has it, the other nodes use nothing else.
        DiscoveryRange.LoopbackInterface when knowsInterfaces =>
            new("Interfaces", new XElement("NetworkInterface", new XAttribute("address", Loopback))),
        DiscoveryRange.LoopbackInterface => new("NetworkInterfaceAddress", Loopback),
        _ => null,
    };

    /// <summary>Only participants with the same tag hear each other.</summary>
    private static IEnumerable<XElement> Isolated() =>
        [new("ParticipantIndex", "none"), new("Tag", $"ros_discovery_off_{Environment.ProcessId}")];

    private IEnumerable<XElement> Reachable()
    {
        yield return new("ParticipantIndex", "auto");
        yield return new("MaxAutoParticipantIndex", MaxParticipantIndex);
        var peers = Range == DiscoveryRange.Subnet ? StaticPeers : [Loopback, .. StaticPeers];
        if (!peers.IsEmpty)
            yield return new("Peers", peers.Select(peer => new XElement("Peer", new XAttribute("address", peer))));
    }
}
