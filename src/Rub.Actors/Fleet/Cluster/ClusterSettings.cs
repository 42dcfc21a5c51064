using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Rub.Perception;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>This node's address and seed nodes. <c>hocon/cluster.conf</c> explains the times.</summary>
internal sealed class ClusterSettings
{
    private readonly Config root;

    /// <param name="root">All settings of the service.</param>
    /// <exception cref="InputException">A setting cannot be used.</exception>
    public ClusterSettings(Config root)
    {
        if (Text("cluster-certificate") is { Length: > 0 } certificate)
            Tls = ClusterTls.Load(certificate, Text("cluster-certificate-password"));
        Self = ParseAddress(Text("cluster"), "cluster");
        var seeds = Text("seed-nodes")
            .Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        Seeds = seeds.Length == 0 ? [Self] : [.. seeds.Select(seed => ParseAddress(seed, "seed-nodes"))];
        // "0," in a body is eight bytes in a message.
        var frame = long.Min(4L * root.GetInt($"{FleetSettings.Section}.max-body-bytes") + (1 << 20), int.MaxValue / 2);
        Config = ConfigurationFactory.ParseString($$"""
            akka.remote.dot-netty.tcp {
              hostname = "{{Self.Host!.Trim('[', ']')}}"
              port = {{Self.Port}}
              maximum-frame-size = {{frame}}b
              enable-ssl = {{(Tls is null ? "off" : "on")}}
            }
            """).WithFallback(RubConfig.Load("cluster.conf"));
        this.root = root.WithFallback(Config);

        string Text(string key) => root.GetString($"{FleetSettings.Section}.{key}", "");
    }

    public Address Self { get; }

    public ImmutableArray<Address> Seeds { get; }

    public Setup? Tls { get; }

    /// <summary>Akka's settings, to go beneath the service's.</summary>
    public Config Config { get; }

    public bool IsLoopback => new Uri($"tcp://{Self.Host}").IsLoopback;

    public int Shards => root.GetInt("rub.cluster.shards");

    public TimeSpan ResendAfter => root.GetTimeSpan("rub.cluster.resend-after");

    public TimeSpan ResendSlowAfter => root.GetTimeSpan("rub.cluster.resend-slow-after");

    /// <summary>The others may have given up a node that was silent this long.</summary>
    public TimeSpan MaxPause => root.GetTimeSpan("akka.cluster.failure-detector.acceptable-heartbeat-pause")
        + root.GetTimeSpan("akka.cluster.split-brain-resolver.stable-after");

    public static string Name(Address node) => $"{node.Host}:{node.Port}";

    /// <exception cref="IOException">This node's address is taken, or is not this machine's.</exception>
    public void CheckPort()
    {
        try
        {
            using var listener = new TcpListener(Dns.GetHostAddresses(Self.Host!)[^1], Self.Port!.Value);
            listener.Start();
        }
        catch (SocketException error)
        {
            throw new IOException($"cannot listen on {Name(Self)}: {error.Message}; check --cluster", error);
        }
    }

    /// <returns>Null unless the text is HOST:PORT.</returns>
    public Address? AddressOf(string name)
    {
        if (!Uri.TryCreate($"tcp://{name}", UriKind.Absolute, out var url))
            return null;
        var isHostAndPort = url is { Port: > 0, UserInfo: "", PathAndQuery: "/", Fragment: "", Host.Length: > 0 };
        var protocol = Tls is null ? "akka.tcp" : "akka.ssl.tcp";
        return isHostAndPort ? new(protocol, "rub", url.Host, url.Port) : null;
    }

    private Address ParseAddress(string text, string setting)
    {
        var node = AddressOf(text)
            ?? throw new InputException($"{setting} takes HOST:PORT, such as 10.0.0.1:4053, not '{text}'");
        if (IPAddress.TryParse(node.Host, out var ip) && (ip.Equals(IPAddress.Any) || ip.Equals(IPAddress.IPv6Any)))
            throw new InputException(
                $"{setting} takes the one address at which other nodes reach a node, not '{text}'");
        return node;
    }
}
