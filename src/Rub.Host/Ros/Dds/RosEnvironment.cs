using System.Globalization;
using Rub.Perception;

namespace Rub.Host.Ros.Dds;

/// <summary>What ROS 2's own environment variables say.</summary>
internal sealed class RosEnvironment
{
    private const uint MaxDomain = 232;

    private readonly List<string> warnings = [];
    private readonly Discovery discovery;
    private readonly string? usersConfiguration;

    /// <param name="variable">Gives an environment variable, if it is set.</param>
    /// <exception cref="InputException">One cannot be used.</exception>
    public RosEnvironment(Func<string, string?> variable)
    {
        if (variable("ROS_DOMAIN_ID") is { Length: > 0 } text)
            Domain = ParseDomain(text);
        var distro = variable("ROS_DISTRO");
        var isIronOrLater = distro is "iron" or "jazzy" or "kilted" or "lyrical" or "rolling";
        if (isIronOrLater)
            IdBytes = 16;
        else if (distro is "foxy" or "galactic" or "humble")
            IdBytes = 24;
        discovery = ReadDiscovery(variable, isIronOrLater);
        usersConfiguration = variable("CYCLONEDDS_URI");
        if (variable("RMW_IMPLEMENTATION")?.Contains("zenoh", StringComparison.Ordinal) == true)
            warnings.Add("RMW_IMPLEMENTATION names Zenoh, and Rub speaks only DDS: it will not hear those nodes");
    }

    public uint Domain { get; }

    /// <summary>Of an endpoint's id in ROS's graph; null unless the version of ROS is known.</summary>
    public int? IdBytes { get; }

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>The user's own comes last, and so wins.</summary>
    /// <param name="knowsInterfaces">False before Cyclone 0.9.</param>
    public string CycloneConfiguration(bool knowsInterfaces)
    {
        string?[] parts = [discovery.ToCycloneXml(knowsInterfaces), usersConfiguration];
        return string.Join(',', parts.Where(part => !string.IsNullOrEmpty(part)));
    }

    private static uint ParseDomain(string text)
    {
        var isNumber = uint.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var domain);
        if (!isNumber || domain > MaxDomain)
            throw new InputException($"ROS_DOMAIN_ID takes a whole number from 0 to {MaxDomain}, not '{text}'");
        return domain;
    }

    private Discovery ReadDiscovery(Func<string, string?> variable, bool isIronOrLater)
    {
        var isLocalhostOnly = variable("ROS_LOCALHOST_ONLY") == "1";
        var localRange = isIronOrLater ? DiscoveryRange.Localhost : DiscoveryRange.LoopbackInterface;
        var range = isLocalhostOnly ? localRange : ParseRange(variable("ROS_AUTOMATIC_DISCOVERY_RANGE"));
        var peers = (variable("ROS_STATIC_PEERS") ?? "")
            .Split(';', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        var followsPeers = !isLocalhostOnly && range is DiscoveryRange.Subnet or DiscoveryRange.Localhost;
        if (peers.Length > 0 && !followsPeers)
            warnings.Add("ROS_STATIC_PEERS is ignored under ROS_LOCALHOST_ONLY, and the ranges OFF and SYSTEM_DEFAULT");
        if (range == DiscoveryRange.Off)
            warnings.Add("ROS_AUTOMATIC_DISCOVERY_RANGE is OFF, so the node will hear no other");
        return new(Domain, range, followsPeers ? [.. peers] : []);
    }

    private DiscoveryRange ParseRange(string? name)
    {
        DiscoveryRange? range = name switch
        {
            null or "" or "SUBNET" => DiscoveryRange.Subnet,
            "SYSTEM_DEFAULT" => DiscoveryRange.SystemDefault,
            "LOCALHOST" => DiscoveryRange.Localhost,
            "OFF" => DiscoveryRange.Off,
            _ => null,
        };
        if (range is null)
            warnings.Add($"ROS_AUTOMATIC_DISCOVERY_RANGE is '{name}', which is no range; ROS takes that as LOCALHOST");
        return range ?? DiscoveryRange.Localhost;
    }
}
