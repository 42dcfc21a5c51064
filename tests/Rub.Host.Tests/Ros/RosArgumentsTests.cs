using Rub.Host.Commands;
using Rub.Host.Ros;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Tests.Ros;

/// <summary>The names of the node's topics, from its flags and from ROS's own arguments.</summary>
public class RosArgumentsTests
{
    [Theory]
    [InlineData("--ros-args", "/scan /tf /tf_static")]
    [InlineData("--namespace a", "/a/scan /a/tf /a/tf_static")]
    [InlineData("--namespace a --tf-topic /tf", "/a/scan /tf /tf_static")]
    [InlineData("--namespace a --tf-static-topic /mounts", "/a/scan /a/tf /mounts")]
    [InlineData("--ros-args -r __ns:=/", "/scan /tf /tf_static")]
    [InlineData("--ros-args -r __ns:=/a", "/a/scan /tf /tf_static")]
    [InlineData("--ros-args -r __ns:=/a -r /tf:=tf --remap /tf_static:=tf_static", "/a/scan /a/tf /a/tf_static")]
    [InlineData("--ros-args -r scan:=one -r scan:=two -r one:=three", "/one /tf /tf_static")]
    [InlineData("--ros-args -r rub:scan:=old -r __node:=b -r b:rostopic://scan:=~/in", "/b/in /tf /tf_static")]
    [InlineData("--ros-args -r front:=/lidar -- --topic scan=front --ros-args -r tf:=x", "/lidar /x /tf_static")]
    public void Topics_are_named_as_ROS_names_them(string words, string topics)
    {
        var settings = Read(words);

        var (tf, tfStatic) = (settings.Resolved(settings.TfTopic), settings.Resolved(settings.TfStaticTopic));
        Assert.Equal(topics, $"{settings.TopicOf(SensorKind.Scan)} {tf} {tfStatic}");
    }

    [Fact]
    public void What_is_no_rule_for_the_node_is_set_aside()
    {
        var settings =
            Read("--ros-args --log-level info --disable-rosout-logs -p x:=-1 --params-file a.yaml -r amcl:scan:=b");

        Assert.Equal(
            ["--log-level info", "--disable-rosout-logs", "-p x:=-1", "--params-file a.yaml", "-r amcl:scan:=b"],
            settings.UnusedArguments.AsEnumerable());
    }

    private static NodeSettings Read(string words)
    {
        var parsed = CommandLine.Parse(["ros", .. words.Split(' ')]);
        Assert.Empty(parsed.Errors);
        return ((RosCommand)parsed.CommandResult.Command).Read(parsed);
    }
}
