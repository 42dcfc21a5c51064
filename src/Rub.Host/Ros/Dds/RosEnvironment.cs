using System.Globalization;
using Rub.Perception;

namespace Rub.Host.Ros.Dds;

/// <summary>What ROS 2's own environment variables say.</summary>
internal sealed class RosEnvironment
{
    private const uint MaxDomain = 232;

    // Each participant on a machine takes the next pair of ports, and is looked for there.
    private const string OnlyThisMachine =
        "<CycloneDDS><Domain><General><Interfaces><NetworkInterface address=\"127.0.0.1\"/></Interfaces>"
        + "<AllowMulticast>false</AllowMulticast></General><Discovery><ParticipantIndex>auto</ParticipantIndex>"
        + "<MaxAutoParticipantIndex>119</MaxAutoParticipantIndex>"
        + "<Peers><Peer address=\"127.0.0.1\"/></Peers></Discovery></Domain></CycloneDDS>";

    /// <param name="variable">Gives an environment variable, if it is set.</param>
    /// <exception cref="InputException">One cannot be used.</exception>
    public RosEnvironment(Func<string, string?> variable)
    {
        if (variable("ROS_DOMAIN_ID") is { Length: > 0 } text)
            Domain = ParseDomain(text);
        var isLocal = variable("ROS_LOCALHOST_ONLY") == "1"
            || variable("ROS_AUTOMATIC_DISCOVERY_RANGE") is "LOCALHOST" or "OFF";
        string?[] parts = [isLocal ? OnlyThisMachine : null, variable("CYCLONEDDS_URI")];
        CycloneConfiguration = string.Join(',', parts.Where(part => !string.IsNullOrEmpty(part)));
        IdBytes = variable("ROS_DISTRO") switch
        {
            "foxy" or "galactic" or "humble" => 24,
            "iron" or "jazzy" or "kilted" or "lyrical" or "rolling" => 16,
            _ => null,
        };
        UsesZenoh = variable("RMW_IMPLEMENTATION")?.Contains("zenoh", StringComparison.Ordinal) == true;
    }

    public uint Domain { get; }

    public string CycloneConfiguration { get; }

    /// <summary>Of an endpoint's id in ROS's graph; null unless the version of ROS is known.</summary>
    public int? IdBytes { get; }

    public bool UsesZenoh { get; }

    private static uint ParseDomain(string text)
    {
        var isNumber = uint.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var domain);
        if (!isNumber || domain > MaxDomain)
            throw new InputException($"ROS_DOMAIN_ID takes a whole number from 0 to {MaxDomain}, not '{text}'");
        return domain;
    }
}
