using Rub.Host.Commands;
using Rub.Host.Ros;
using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros;

/// <summary>The flags of <c>rub ros --explore</c>, and its boundary's file.</summary>
public sealed class ExploreFlagsTests : IDisposable
{
    private const string Triangle = "[[0,0],[4,0],[0,-3.5]]";

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("--explore", "/rub/goal")]
    [InlineData("--explore --namespace a --goal-topic goal_pose", "/a/goal_pose")]
    [InlineData("--explore --namespace a --goal-topic /goal_pose", "/goal_pose")]
    [InlineData("--explore --ros-args -r __ns:=/a -r rub/goal:=next", "/a/next")]
    public void The_goals_topic_is_named_as_any_other(string words, string topic)
    {
        var settings = Read(words.Split(' '));

        Assert.Equal(topic, settings.Resolved(settings.Explore.GoalTopic));
    }

    [Theory]
    [InlineData("--goal-topic a", "--goal-topic is for a robot that explores; add --explore")]
    [InlineData("--goal-timeout 30", "--goal-timeout is for a robot that explores; add --explore")]
    [InlineData("--explore-within a.json", "--explore-within is for a robot that explores; add --explore")]
    [InlineData("--explore --goal-topic a-b", "--goal-topic takes a name of ROS")]
    [InlineData("--explore --goal-timeout 0", "--goal-timeout takes seconds, above 0")]
    [InlineData("--explore --explore-within absent.json", "absent.json")]
    [InlineData("--explore --id a --site http://127.0.0.1/v1/sites/b --no-contribute", "leave --no-contribute out")]
    public void A_flag_that_cannot_be_used_is_named(string words, string said) =>
        Assert.Contains(said, Refusal(words.Split(' ')), StringComparison.Ordinal);

    [Fact]
    public void A_saved_map_is_explored_only_if_it_is_extended()
    {
        var map = TestData.InRepository("src/Rub.Perception/Simulation/Scenarios/building.yaml");

        Assert.EndsWith("add --extend", Refusal("--explore", "--map", map), StringComparison.Ordinal);
        Assert.NotNull(Read("--explore", "--map", map, "--extend").Explore);
    }

    [Theory]
    [InlineData(Triangle)]
    [InlineData($$"""{"kind":"free","polygon":{{Triangle}}}""")]
    [InlineData($$"""{"boundary":{{Triangle}}}""")]
    public void A_boundary_is_a_list_of_corners_or_an_object_that_has_one(string json)
    {
        var settings = Read("--explore", "--explore-within", folder.Write("floor.json", json));

        Assert.Equal<Point2>([new(0, 0), new(4, 0), new(0, -3.5)], settings.Explore.Boundary.AsEnumerable());
    }

    [Theory]
    [InlineData("[[0,0],\n[1,1]]", "1: the boundary must have from 3 to 1000 corners, not 2")]
    [InlineData("[[0,0],[1,1],[2,2]]", "1: the boundary has all its corners on one line")]
    [InlineData("{\"polygon\":[[0,0],\n[1,1,1],[2,0]]}", "2: polygon[1] must have 2 numbers, not 3")]
    [InlineData("{\"corners\":[]}", "1: the boundary must be a list of [x, y] corners")]
    [InlineData("{\"polygon\":[],\"boundary\":[]}", "1: boundary is one too many")]
    [InlineData("0,0 1,0 0,1", "1: this is not valid JSON")]
    public void A_bad_boundary_is_named_with_its_file_and_line(string json, string said)
    {
        var path = folder.Write("floor.json", json);

        Assert.StartsWith($"{path}:{said}", Refusal("--explore", "--explore-within", path), StringComparison.Ordinal);
    }

    public void Dispose() => folder.Dispose();

    private static string Refusal(params string[] words) => Assert.Throws<InputException>(() => Read(words)).Message;

    private static NodeSettings Read(params string[] words)
    {
        var parsed = CommandLine.Parse(["ros", .. words]);
        Assert.Empty(parsed.Errors);
        return ((RosCommand)parsed.CommandResult.Command).Read(parsed);
    }
}
