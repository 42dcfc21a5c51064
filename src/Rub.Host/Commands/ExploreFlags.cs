using System.CommandLine;
using Rub.Host.Ros;
using Rub.Host.Ros.Exploring;
using Rub.Perception;

namespace Rub.Host.Commands;

/// <summary>The flags that have the ROS node's robot explore.</summary>
internal sealed class ExploreFlags
{
    private static readonly ExploreSettings Defaults = new();

    private readonly Option<bool> explore = new("--explore")
    {
        Description = "Choose goals until the floor is mapped, and publish them for Nav2 to drive to. "
            + $"A Bool on /{ExploreSettings.SwitchTopic} pauses and resumes; after a restart it is paused.",
    };

    private readonly Option<string?> goalTopic = new("--goal-topic")
    {
        Description = $"With --explore: the goals' topic; goal_pose for Nav2. [default: {Defaults.GoalTopic}]",
        HelpName = "NAME",
    };

    private readonly Option<string?> within = new("--explore-within")
    {
        Description = "With --explore: stay within a polygon, a JSON list of [x,y] corners in the map's frame.",
        HelpName = "FILE",
    };

    private readonly Option<double> goalTimeout = Flags.NotNegative(
        "--goal-timeout",
        "With --explore: give a goal up after so many seconds of the robot's clock without progress.",
        Defaults.GoalTimeout);

    public IEnumerable<Option> All => [explore, goalTopic, within, goalTimeout];

    /// <param name="node">All else that the node is told.</param>
    /// <returns>Null without the flag.</returns>
    /// <exception cref="InputException">A flag cannot be used, or the robot cannot explore.</exception>
    public ExploreSettings? Read(ParseResult parsed, NodeSettings node)
    {
        if (!parsed.GetValue(explore))
        {
            var stray = All.Skip(1).FirstOrDefault(flag => parsed.GetResult(flag) is { Implicit: false });
            return stray is null
                ? null
                : throw new InputException($"{stray.Name} is for a robot that explores; add {explore.Name}");
        }
        if (!node.Map.IsEmpty && !node.Extends)
            throw new InputException($"{explore.Name} must add to the map of --map; add --extend");
        if (!node.Contributes)
            throw new InputException($"{explore.Name} must add to the site's map; leave --no-contribute out");
        var seconds = parsed.GetValue(goalTimeout);
        if (seconds is 0 or > RosCommand.MaxSeconds)
            throw new InputException($"{goalTimeout.Name} takes seconds, above 0 and up to {RosCommand.MaxSeconds}");
        return new()
        {
            GoalTopic = RosArguments.CheckedName(parsed.GetValue(goalTopic) ?? Defaults.GoalTopic, goalTopic.Name),
            GoalTimeout = seconds,
            Boundary = parsed.GetValue(within) is { } path ? BoundaryFile.Read(path) : [],
        };
    }
}
