using System.Xml.Linq;
using Rub.Host.Ros.Dds;

namespace Rub.Host.Tests.Ros;

/// <summary>What Cyclone is told for ROS's environment variables, without DDS.</summary>
public class DiscoveryTests
{
    private const string Indexed = "ParticipantIndex=auto MaxAutoParticipantIndex=119";
    private const string Local = $"AllowMulticast=false {Indexed} Peer=127.0.0.1";
    private const string Range = "ROS_AUTOMATIC_DISCOVERY_RANGE";

    [Theory]
    [InlineData("ROS_DISTRO=jazzy", Indexed, 0)]
    [InlineData("ROS_DOMAIN_ID=232", "ParticipantIndex=auto MaxAutoParticipantIndex=62", 0)]
    [InlineData("ROS_DISTRO=humble ROS_LOCALHOST_ONLY=1", $"NetworkInterface=127.0.0.1 {Indexed} Peer=127.0.0.1", 0)]
    [InlineData($"ROS_DISTRO=jazzy ROS_LOCALHOST_ONLY=1 {Range}=SUBNET ROS_STATIC_PEERS=a", Local, 1)]
    [InlineData($"{Range}=LOCALHOST ROS_STATIC_PEERS=a", $"{Local} Peer=a", 0)]
    [InlineData($"{Range}=subnet", Local, 1)]
    [InlineData("ROS_STATIC_PEERS=a;;\"b", $"{Indexed} Peer=a Peer=\"b", 0)]
    public void Each_variable_is_followed(string variables, string settings, int warnings)
    {
        var environment = Read(variables);

        Assert.Equal((settings, warnings), (SettingsOf(environment), environment.Warnings.Count));
    }

    [Fact]
    public void With_the_range_off_it_has_a_tag_of_its_own_and_no_peers() => Assert.Equal(
        $"AllowMulticast=false ParticipantIndex=none Tag=ros_discovery_off_{Environment.ProcessId}",
        SettingsOf(Read($"{Range}=OFF ROS_STATIC_PEERS=a")));

    [Fact]
    public void With_the_systems_default_it_has_only_the_users_configuration() => Assert.Equal(
        "own.xml", Read($"{Range}=SYSTEM_DEFAULT CYCLONEDDS_URI=own.xml").CycloneConfiguration(knowsInterfaces: true));

    [Fact]
    public void An_old_Cyclone_is_given_its_interface_in_its_own_words() => Assert.Equal(
        $"NetworkInterfaceAddress=127.0.0.1 {Indexed} Peer=127.0.0.1",
        SettingsOf(Read("ROS_LOCALHOST_ONLY=1"), knowsInterfaces: false));

    private static RosEnvironment Read(string variables)
    {
        var values = variables.Split(' ').Select(one => one.Split('=')).ToDictionary(one => one[0], one => one[1]);
        return new(values.GetValueOrDefault);
    }

    private static string SettingsOf(RosEnvironment environment, bool knowsInterfaces = true) => string.Join(
        ' ',
        from element in XElement.Parse(environment.CycloneConfiguration(knowsInterfaces)).Descendants()
        let value = element.Attribute("address")?.Value ?? element.Value
        where !element.HasElements && value != ""
        select $"{element.Name}={value}");
}
